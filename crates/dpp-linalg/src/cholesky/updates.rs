//! The steps that change a factor. One that is refused leaves it as it was.

use dpp_core::simd::with_scratch;
use dpp_core::{InputError, Scalar, check, dense, views};
use faer::MatRef;
use faer::reborrow::{Reborrow, ReborrowMut};

use super::pivot::first_noisy_row;
use super::whole::factor_in_place;
use super::{IncrementalCholesky, sweep};
use crate::Error;

const PAGE_BYTES: usize = 4096;

impl<T: Scalar> IncrementalCholesky<T> {
    /// Appends a row and column, and returns its Schur complement. `cross` is its column against the rows held.
    ///
    /// A row whose [`pivot`](Self::pivot) is not positive is [`Error::NotPositiveDefinite`].
    pub fn push(&mut self, cross: &[T], diagonal: f64) -> Result<f64, Error> {
        self.push_above(cross, diagonal, 0.0)
    }

    /// As [`push`](Self::push), for a caller that already holds `L⁻¹ cross`. A new row only appends an entry to that
    /// vector, so it can be kept up to date for many candidates.
    pub fn push_whitened(&mut self, whitened: &[T], diagonal: f64) -> Result<f64, Error> {
        check::that("the diagonal entry", diagonal, true, "finite")?;
        self.check_column(whitened)?;
        with_scratch(self.len, |spare| self.append(whitened, diagonal, 0.0, spare))
    }

    /// Puts another row and column in place of the last if its Schur complement exceeds `least`, and returns that.
    /// `cross` is its column against the others.
    pub fn replace_last(&mut self, cross: &[T], diagonal: f64, least: f64) -> Result<f64, Error> {
        let len = check::nonzero("the number of rows held", self.len)?;
        check::that("the least Schur complement", least, true, "finite")?;
        self.len = len - 1;
        let pivot = self.push_above(cross, diagonal, least);
        self.len = len;
        pivot
    }

    fn push_above(&mut self, cross: &[T], diagonal: f64, least: f64) -> Result<f64, Error> {
        check::that("the diagonal entry", diagonal, true, "finite")?;
        with_scratch(2 * self.len, |scratch| {
            let (solved, spare) = scratch.split_at_mut(self.len);
            self.whiten_into(cross, solved)?;
            self.append(solved, diagonal, least, spare)
        })
    }

    fn append(&mut self, whitened: &[T], diagonal: f64, least: f64, spare: &mut [T]) -> Result<f64, Error> {
        let row = self.len;
        spare.copy_from_slice(whitened);
        let pivot = self.judge(spare, diagonal);
        if !pivot.is_positive() || pivot.value <= least {
            return Err(Error::NotPositiveDefinite { row, pivot: pivot.value });
        }

        self.reserve(row + 1)?;
        for (j, entry) in whitened.iter().enumerate() {
            self.entries[j * self.capacity + row] = entry.conjugate();
        }
        self.entries[row * self.capacity + row] = T::of(pivot.value.sqrt());
        self.roots[row] = diagonal.sqrt();
        self.len += 1;
        Ok(pivot.value)
    }

    /// Appends several rows at the speed of a matrix product, or none.
    ///
    /// `cross` has a column for each new row. Only the lower triangle of `block` is used.
    pub fn push_block(&mut self, cross: MatRef<'_, T>, block: MatRef<'_, T>) -> Result<(), Error> {
        let held = self.len;
        self.push_leading_rows(cross, block)?;
        let j = self.len - held;
        if j == block.nrows() {
            return Ok(());
        }

        let column: Vec<T> =
            cross.col(j).iter().copied().chain((0..j).map(|i| block[(j, i)].conjugate())).collect();
        let pivot = self.schur_complement(&column, block[(j, j)].real_part()).unwrap_or(f64::NEG_INFINITY);
        self.len = held;
        Err(Error::NotPositiveDefinite { row: held + j, pivot })
    }

    /// Appends the rows of a block up to the first that is refused.
    pub(super) fn push_leading_rows(
        &mut self,
        cross: MatRef<'_, T>,
        block: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let solved = self.whiten_for_block(cross, block)?;
        let held = self.len;
        let added = block.nrows();
        self.reserve(held + added)?;

        let (mut left, mut corner) =
            self.storage().submatrix_mut(held, 0, added, held + added).split_at_col_mut(held);
        left.copy_from(solved.as_ref());
        corner.copy_from_triangular_lower(block);
        self.factor_corner(added);
        Ok(())
    }

    /// Factors the leading rows of a matrix that was written over an empty factor.
    pub(super) fn factor_written(&mut self, order: usize) -> Result<(), Error> {
        // A page that is never written takes no memory, and most of those above the diagonal have not been.
        for j in 0..order {
            for part in self.entries[j * self.capacity..][..j].chunks_mut(PAGE_BYTES / size_of::<T>()) {
                if dense::largest_part(views::column(part)) != 0.0 {
                    part.fill(T::ZERO);
                }
            }
        }
        check::finite("the matrix", self.storage().submatrix(0, 0, order, order))?;
        self.factor_corner(order);
        Ok(())
    }

    /// Takes the next rows up to the first that is refused. They hold `(L⁻¹ cross)†`, and then their own block.
    fn factor_corner(&mut self, added: usize) {
        let held = self.len;
        for row in held..held + added {
            self.roots[row] = self.entries[row * self.capacity + row].real_part().sqrt();
        }

        let (left, mut corner) =
            self.storage().submatrix_mut(held, 0, added, held + added).split_at_col_mut(held);
        dense::add_lower(corner.rb_mut(), left.rb(), left.rb().adjoint(), -1.0);
        let factored = factor_in_place(corner.rb_mut()).err().unwrap_or(added);

        let mut positive = 0;
        while positive < factored {
            let root = corner[(positive, positive)].real_part();
            if !(root * root > f64::MIN_POSITIVE) {
                break;
            }
            corner[(positive, positive)] = T::of(root);
            positive += 1;
        }

        // Until the rows are judged, a cancelled call must find the old length.
        let len = held + positive;
        let factor = MatRef::from_column_major_slice_with_stride(&self.entries, len, len, self.capacity);
        self.len = first_noisy_row(factor, &self.roots[..len], held, self.precision).unwrap_or(len);
    }

    /// Removes a row and its column. Later rows move up by one.
    pub fn remove(&mut self, position: usize) -> Result<(), Error> {
        self.move_to_end(position)?;
        self.len -= 1;
        Ok(())
    }

    /// Makes a row and its column the last. Later rows move up by one.
    pub fn move_to_end(&mut self, position: usize) -> Result<(), Error> {
        check::index("row", position, self.len)?;
        let len = self.len;
        let stride = self.capacity;

        for j in 0..position {
            let column = &mut self.entries[j * stride..][position..len];
            let moved = column[0];
            column.copy_within(1.., 0);
            column[len - position - 1] = moved;
        }
        self.roots[position..len].rotate_left(1);

        let corner = &mut self.entries[position * stride + position..];
        with_scratch(len - position, |spare| sweep::rotate_to_end(corner, stride, spare));
        Ok(())
    }

    /// Adds a matrix of rank one: `A ← A + x x†`, for an `x` with an entry for each row.
    pub fn update(&mut self, x: &[T]) -> Result<(), Error> {
        self.check_column(x)?;
        // Rotations keep the length of each row of `(L, x)`, which must have a finite square.
        let longest = dense::largest_part(views::column(x)).max(dense::largest_part(self.factor()));
        if !(longest * longest * 2.0 * (self.len + 1) as f64).is_finite() {
            return Err(InputError::Overflow { what: "the updated matrix" }.into());
        }

        with_scratch(self.len, |spent| {
            spent.copy_from_slice(x);
            sweep::rotate_in(&mut self.entries, self.capacity, spent);
        });
        for (root, entry) in self.roots.iter_mut().zip(x) {
            *root = root.hypot(entry.modulus());
        }
        Ok(())
    }

    /// Subtracts a matrix of rank one: `A ← A − x x†`. A result that would not be positive definite is
    /// [`Error::NotPositiveDefinite`].
    pub fn downdate(&mut self, x: &[T]) -> Result<(), Error> {
        // That is so if `A` could take `x` as a further column with the diagonal entry 1.
        let slack = self.pivot(x, 1.0)?;
        if !slack.is_positive() {
            return Err(Error::NotPositiveDefinite { row: self.len, pivot: slack.value });
        }
        with_scratch(self.len, |solved| {
            self.whiten_into(x, solved)?;
            sweep::rotate_out(&mut self.entries, self.capacity, solved, slack.value);
            Ok(())
        })
    }
}
