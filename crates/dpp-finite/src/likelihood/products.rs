//! Products of rows where they lie. A thin block has too little work to repay a copy of its rows for a matrix product.

use std::marker::PhantomData;

use dpp_core::simd::{Arch, LANES, REGISTERS, Simd, WithSimd, cast_slice_mut, prefetch};
use faer::{MatMut, MatRef};

/// A tile has this many rows, each of which is read once for all the tile's columns.
const HEIGHT: usize = 4;
/// So many values of each coming row are asked for early. The processor then sees that it is read in order.
const HEAD: usize = 32;

/// A way to sum the products of rows with entries `V`, all of one length.
pub(super) trait Summation<V> {
    fn tile<S: Simd, const WIDTH: usize>(
        simd: S,
        rows: [&[V]; HEIGHT],
        columns: [&[V]; WIDTH],
    ) -> [[f64; HEIGHT]; WIDTH];
}

pub(super) struct InDouble;
pub(super) struct InSingle;

/// Writes the product of each of some rows of `phi` with each of some others. The rows of `phi` are contiguous.
pub(super) fn write_products<V, M: Summation<V>>(
    phi: MatRef<'_, V>,
    rows: &[usize],
    columns: &[usize],
    out: MatMut<'_, f64>,
) {
    // The longer list comes from memory, and the shorter stays in the cache.
    if rows.len() < columns.len() {
        return write_products::<V, M>(phi, columns, rows, out.transpose_mut());
    }
    Arch::new().dispatch(Block { summation: PhantomData::<M>, phi, rows, columns, out })
}

/// Writes the product of each row of `phi` with itself. The rows are contiguous.
pub(super) fn write_squares<V: Copy + Into<f64>>(phi: MatRef<'_, V>, out: &mut [f64]) {
    Arch::new().dispatch(Squares { phi, out })
}

#[inline(always)]
pub(super) fn contiguous<V>(phi: MatRef<'_, V>, item: usize) -> Option<&[V]> {
    Some(phi.row(item).try_as_row_major()?.as_slice())
}

struct Block<'a, V, M> {
    summation: PhantomData<M>,
    phi: MatRef<'a, V>,
    rows: &'a [usize],
    columns: &'a [usize],
    out: MatMut<'a, f64>,
}

impl<V, M: Summation<V>> WithSimd for Block<'_, V, M> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for top in (0..self.rows.len()).step_by(HEIGHT) {
            for &coming in self.rows.iter().skip(top + HEIGHT).take(HEIGHT) {
                prefetch(&row_of(self.phi, coming)[..HEAD.min(self.phi.ncols())]);
            }

            // A tile's sums, and a register of each of its rows, must fit in the registers.
            let mut left = 0;
            if S::REGISTER_COUNT >= 32 {
                left = self.write_tiles::<S, 6>(simd, top, left);
                left = self.write_tiles::<S, 4>(simd, top, left);
                left = self.write_tiles::<S, 3>(simd, top, left);
            }
            left = self.write_tiles::<S, 2>(simd, top, left);
            self.write_tiles::<S, 1>(simd, top, left);
        }
    }
}

impl<V, M: Summation<V>> Block<'_, V, M> {
    /// Writes the whole tiles of this width from column `left` on, and returns the column after them.
    #[inline(always)]
    fn write_tiles<S: Simd, const WIDTH: usize>(&mut self, simd: S, top: usize, mut left: usize) -> usize {
        let height = HEIGHT.min(self.rows.len() - top);
        while left + WIDTH <= self.columns.len() {
            let rows = rows_of(self.phi, &self.rows[top..][..height]);
            let columns = rows_of(self.phi, &self.columns[left..][..WIDTH]);
            let products = M::tile::<S, WIDTH>(simd, rows, columns);
            for j in 0..WIDTH {
                for i in 0..height {
                    self.out[(top + i, left + j)] = products[j][i];
                }
            }
            left += WIDTH;
        }
        left
    }
}

struct Squares<'a, V> {
    phi: MatRef<'a, V>,
    out: &'a mut [f64],
}

impl<V: Copy + Into<f64>> WithSimd for Squares<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (item, square) in self.out.iter_mut().enumerate() {
            let (blocks, rest) = row_of(self.phi, item).as_chunks::<{ REGISTERS * LANES }>();
            let mut sums = [simd.splat_f64s(0.0); REGISTERS];
            for block in blocks {
                for part in 0..LANES / S::F64_LANES {
                    for (chunk, sum) in sums.iter_mut().enumerate() {
                        let x = widened(simd, block, chunk, part);
                        *sum = simd.mul_add_e_f64s(x, x, *sum);
                    }
                }
            }

            let [a, b, c, d] = sums;
            *square = simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)));
            for &value in rest {
                *square += value.into() * value.into();
            }
        }
    }
}

#[inline(always)]
fn row_of<V>(phi: MatRef<'_, V>, item: usize) -> &[V] {
    contiguous(phi, item).expect("the caller found the rows contiguous")
}

/// The rows of these items, with the last repeated if they are too few.
#[inline(always)]
fn rows_of<'a, V, const COUNT: usize>(phi: MatRef<'a, V>, items: &[usize]) -> [&'a [V]; COUNT] {
    let mut rows = [&[][..]; COUNT];
    for place in 0..COUNT {
        rows[place] = row_of(phi, items[place.min(items.len() - 1)]);
    }
    rows
}

impl<V: Copy + Into<f64>> Summation<V> for InDouble {
    #[inline(always)]
    fn tile<S: Simd, const WIDTH: usize>(
        simd: S,
        rows: [&[V]; HEIGHT],
        columns: [&[V]; WIDTH],
    ) -> [[f64; HEIGHT]; WIDTH] {
        let dim = rows[0].len();
        let zero = simd.splat_f64s(0.0);
        let mut sums = [[zero; HEIGHT]; WIDTH];
        for chunk in 0..dim / LANES {
            for part in 0..LANES / S::F64_LANES {
                let mut x = [zero; HEIGHT];
                for i in 0..HEIGHT {
                    x[i] = widened(simd, rows[i], chunk, part);
                }
                for j in 0..WIDTH {
                    let y = widened(simd, columns[j], chunk, part);
                    for i in 0..HEIGHT {
                        sums[j][i] = simd.mul_add_e_f64s(x[i], y, sums[j][i]);
                    }
                }
            }
        }

        let mut products = [[0.0; HEIGHT]; WIDTH];
        for j in 0..WIDTH {
            for i in 0..HEIGHT {
                products[j][i] = simd.reduce_sum_f64s(sums[j][i]);
            }
        }
        for place in dim - dim % LANES..dim {
            for j in 0..WIDTH {
                for i in 0..HEIGHT {
                    products[j][i] += rows[i][place].into() * columns[j][place].into();
                }
            }
        }
        products
    }
}

/// One of the registers that a chunk of a row fills.
#[inline(always)]
fn widened<S: Simd, V: Copy + Into<f64>>(simd: S, row: &[V], chunk: usize, part: usize) -> S::f64s {
    let (chunks, _) = row.as_chunks::<LANES>();
    let values = &chunks[chunk][part * S::F64_LANES..];

    let mut register = [simd.splat_f64s(0.0)];
    for (lane, &value) in cast_slice_mut::<_, f64>(&mut register).iter_mut().zip(values) {
        *lane = value.into();
    }
    register[0]
}

impl Summation<f32> for InSingle {
    #[inline(always)]
    fn tile<S: Simd, const WIDTH: usize>(
        simd: S,
        rows: [&[f32]; HEIGHT],
        columns: [&[f32]; WIDTH],
    ) -> [[f64; HEIGHT]; WIDTH] {
        // A wide register that straddles two cache lines loads at half the speed, so whole ones begin after a head. That
        // only rotates the lanes of the sums, which are then added by halves: their bits do not depend on the address.
        let dim = rows[0].len();
        let alignment = if S::F32_LANES >= 8 { size_of::<S::f32s>() } else { 1 };
        let head = (rows[0].as_ptr().addr().wrapping_neg() % alignment / size_of::<f32>()).min(dim);
        let tail = dim - (dim - head) % S::F32_LANES;

        let mut tile = Tile { simd, rows, columns, sums: [[simd.splat_f32s(0.0); HEIGHT]; WIDTH] };
        if head > 0 {
            tile.add(
                #[inline(always)]
                |row| simd.rotate_right_f32s(simd.partial_load_f32s(&row[..head]), S::F32_LANES - head),
            );
        }
        for place in 0..(tail - head) / S::F32_LANES {
            tile.add(
                #[inline(always)]
                |row| S::as_simd_f32s(&row[head..tail]).0[place],
            );
        }
        if tail < dim {
            tile.add(
                #[inline(always)]
                |row| simd.partial_load_f32s(&row[tail..]),
            );
        }

        let mut products = [[0.0; HEIGHT]; WIDTH];
        for j in 0..WIDTH {
            for i in 0..HEIGHT {
                products[j][i] = f64::from(simd.reduce_sum_f32s(tile.sums[j][i]));
            }
        }
        products
    }
}

struct Tile<'a, S: Simd, const WIDTH: usize> {
    simd: S,
    rows: [&'a [f32]; HEIGHT],
    columns: [&'a [f32]; WIDTH],
    sums: [[S::f32s; HEIGHT]; WIDTH],
}

impl<S: Simd, const WIDTH: usize> Tile<'_, S, WIDTH> {
    /// Adds the products of one register of each row and column.
    #[inline(always)]
    fn add(&mut self, load: impl Fn(&[f32]) -> S::f32s) {
        let mut x = [self.simd.splat_f32s(0.0); HEIGHT];
        for i in 0..HEIGHT {
            x[i] = load(self.rows[i]);
        }
        for j in 0..WIDTH {
            let y = load(self.columns[j]);
            for i in 0..HEIGHT {
                self.sums[j][i] = self.simd.mul_add_e_f32s(x[i], y, self.sums[j][i]);
            }
        }
    }
}
