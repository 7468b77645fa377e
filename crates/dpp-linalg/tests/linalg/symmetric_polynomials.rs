use dpp_linalg::SymmetricPolynomials;
use proptest::prelude::*;

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn values_and_marginals_match_enumeration(mut weights in prop::collection::vec(0.01..9.0f64, 5..9), k in 0..5usize, shift in -900.0..900.0f64) {
        weights.insert(2, 0.0);
        let n = weights.len();
        let subsets = || (0..1u32 << n).filter(|set| set.count_ones() as usize == k);
        let product = |set: u32| (0..n).filter(|j| set >> j & 1 == 1).map(|j| weights[j]).product::<f64>();
        let total: f64 = subsets().map(product).sum();
        let e = SymmetricPolynomials::from_logs(&weights.iter().map(|w| w.ln() + shift).collect::<Vec<_>>(), k).unwrap();
        prop_assert!((e.log_value() - k as f64 * shift - total.ln()).abs() < 1e-11);
        for (j, marginal) in e.marginals().into_iter().enumerate() {
            let expected = subsets().filter(|set| set >> j & 1 == 1).map(product).sum::<f64>() / total;
            prop_assert!((marginal - expected).abs() < 1e-12);
        }
    }
}

#[test]
fn a_degree_above_the_positive_weights_is_refused() {
    assert!(SymmetricPolynomials::from_logs(&[0.0, f64::NEG_INFINITY], 2).is_err());
    assert!(SymmetricPolynomials::from_logs(&[0.0, f64::NAN], 1).is_err());
}
