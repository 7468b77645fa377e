use rand::Rng;

/// Walker's alias table, one word for each outcome, so that a draw reads one cache line.
///
/// A word holds the alias in its low bits and the chance of keeping the cell in the rest. With `n` cells
/// that resolves probabilities to about `2⁻⁶⁴`, as fine as the random word that picks from them.
#[derive(Clone, Debug)]
pub(crate) struct AliasTable {
    cells: Vec<u64>,
    alias_mask: u64,
}

/// The random part of a draw, which does not touch the table.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    cell: usize,
    coin: u64,
}

impl AliasTable {
    /// Takes non-negative weights with a positive sum, and spends them.
    pub(crate) fn new(weights: &mut [f64]) -> Self {
        let n = weights.len();
        let alias_mask = n.next_power_of_two() as u64 - 1;
        let scale = n as f64 / weights.iter().sum::<f64>();
        // Light cells fill the list from the front and heavy ones from the back, without a branch.
        let (mut order, mut lights, mut first_heavy) = (vec![0; n], 0, n);
        for (i, weight) in weights.iter_mut().enumerate() {
            *weight *= scale;
            (order[lights], order[first_heavy - 1]) = (i, i);
            lights += usize::from(*weight < 1.0);
            first_heavy -= usize::from(*weight >= 1.0);
        }
        let mut cells: Vec<u64> = (0..n as u64).collect();
        // A heavy cell that has become light joins the end of the lights, which is where it already stands.
        for position in 0..n {
            if position == first_heavy || first_heavy == n {
                break;
            }
            let (light, heavy) = (order[position], order[first_heavy]);
            cells[light] = (weights[light] * 2f64.powi(64)) as u64 & !alias_mask | heavy as u64;
            weights[heavy] = (weights[heavy] + weights[light]) - 1.0;
            first_heavy += usize::from(weights[heavy] < 1.0);
        }
        Self { cells, alias_mask }
    }

    pub(crate) fn ticket<R: Rng + ?Sized>(len: usize, rng: &mut R) -> Ticket {
        Ticket { cell: rand::RngExt::random_range(rng, 0..len), coin: rng.next_u64() }
    }

    pub(crate) fn redeem(&self, ticket: Ticket) -> usize {
        let word = self.cells[ticket.cell];
        let keep = ticket.coin < word & !self.alias_mask;
        std::hint::select_unpredictable(keep, ticket.cell, (word & self.alias_mask) as usize)
    }

    pub(crate) fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> usize {
        self.redeem(Self::ticket(self.cells.len(), rng))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_holds_the_weights() {
        for n in 1..200usize {
            let weights: Vec<f64> = (0..n)
                .map(|i| ((i * i + n) % 7) as f64 * 0.3f64.powi(i as i32 % 9) + f64::from(i == 0))
                .collect();
            let (table, mut held) = (AliasTable::new(&mut weights.clone()), vec![0.0; n]);
            for (cell, word) in table.cells.iter().enumerate() {
                let keep = (word & !table.alias_mask) as f64 / 2f64.powi(64);
                held[cell] += keep;
                held[(word & table.alias_mask) as usize] += 1.0 - keep;
            }
            let total: f64 = weights.iter().sum();
            assert!((0..n).all(|i| (held[i] / n as f64 - weights[i] / total).abs() < 1e-14
                && (weights[i] > 0.0 || held[i] == 0.0)));
        }
    }
}
