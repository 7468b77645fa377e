use dpp_core::streams::stream;
use dpp_linalg::*;
use faer::{Mat, MatRef};

use super::input::{Input, first_column, first_row, square, sweep};
use super::{all_sane, answers, holds, labelled, plain, sane, sum_to};

/// Whether `C Cᵀ` is this matrix, to a share of its largest entry.
fn is_factor(factor: MatRef<'_, f64>, of: MatRef<'_, f64>, share: f64) -> bool {
    let root = of.norm_max().max(f64::MIN_POSITIVE).sqrt();
    let (factor, of) = (factor / root, of / root / root);
    (&factor * factor.transpose() - of).norm_l2() <= share
}

fn is_orthonormal(columns: &Mat<f64>) -> bool {
    (columns.transpose() * columns - Mat::<f64>::identity(columns.ncols(), columns.ncols())).norm_l2() < 1e-8
}

#[test]
fn cholesky_factors() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, t, size, .. } = input;
        let (s, v) = (square(a), first_column(b));
        let Some(mut chol) = sane(IncrementalCholesky::from_matrix(s.reverse_rows_and_cols())) else {
            return;
        };
        assert!(is_factor(chol.factor(), s.reverse_rows_and_cols(), 1e-12));
        holds(chol.schur_complement(&v, t), |&gain| gain <= t);
        holds(chol.pivot(&v, t), |pivot| pivot.value <= t && pivot.noise >= 0.0);
        holds(chol.pivot_whitened(&v, t), |pivot| pivot.value <= t && pivot.noise >= 0.0);
        all_sane!(chol.clone().with_precision(t), IncrementalCholesky::from_leading_rows(a.as_ref(), t));
        all_sane!(chol.solve(b.as_ref()), chol.whiten(b.reverse_rows()), chol.solve_in_place(&mut v.clone()));
        all_sane!(
            chol.schur_complements(b.as_ref(), &first_row(b)),
            chol.schur_complement_block(b.as_ref(), s.as_ref())
        );
        for step in 0..9 {
            let before = chol.factor().to_owned();
            let outcome = match step {
                0 => chol.update(&v),
                1 => chol.downdate(&v),
                2 => chol.push(&v, t).map(drop),
                3 => chol.remove(size),
                4 => chol.reserve(size),
                5 => chol.move_to_end(size),
                6 => chol.replace_last(&v, t, input.r).map(drop),
                7 => chol.push_whitened(&v, t).map(drop),
                _ => chol.push_block(b.as_ref(), s.as_ref()),
            };
            assert!(
                labelled(&format!("step {step}"), outcome).is_some() || chol.factor() == before,
                "step {step} was refused, but changed the factor"
            );
            plain((chol.factor(), chol.log_det()));
        }
        chol.truncate(size);
        assert!(chol.len() <= size && chol.is_empty() == (chol.factor().nrows() == 0));
    });
}

#[test]
fn pivoted_factors_and_complements() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, t, size, .. } = input;
        let (s, v) = (square(a), first_column(b));
        holds(PivotedCholesky::from_matrix(s.as_ref(), usize::MAX, 0.0), |chol| {
            s.norm_l2() < 1e-300 || is_factor(chol.factor(), s.as_ref(), 1e-10)
        });
        sane(PivotedCholesky::from_matrix(a.reverse_rows(), size, t));
        if let Some(mut chol) = sane(PivotedCholesky::new(v.clone())) {
            let constant = |out: &mut [f64]| {
                out.fill(t);
                Ok::<(), Error>(())
            };
            all_sane!(chol.push(size, constant), chol.extend(size, t, |_, out| constant(out)));
            assert!(chol.residuals().iter().all(|&left| left >= 0.0) && chol.pivots().len() <= v.len());
            plain(chol.factor());
        }
        if let Some(mut complement) = sane(OrthogonalComplement::<f64>::new(size)) {
            all_sane!(
                complement.push(&v),
                complement.push_above(a.as_ref(), &first_row(b)),
                complement.project(b.reverse_rows())
            );
            holds(complement.residual(&v), |&residual| residual >= 0.0);
            assert!(
                is_orthonormal(&complement.basis())
                    && complement.rank() + complement.basis().ncols() == complement.dim()
            );
        }
    });
}

#[test]
fn spectra_and_solvers() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, t, size, .. } = input;
        let (s, v) = (square(a), first_column(b));
        let spectra = [
            Spectrum::new(s.as_ref()),
            Spectrum::nearest(a.as_ref()),
            Spectrum::from_features(a.as_ref()),
            Spectrum::from_eigenpairs(&v, a.as_ref()),
        ];
        for spectrum in answers(spectra) {
            plain((spectrum.eigenvalues(), spectrum.clipping()));
            assert!(is_orthonormal(&spectrum.eigenvectors()) && spectrum.rank() <= spectrum.dim());
            assert!(spectrum.log_eigenvalues().is_sorted_by(|a, b| a >= b && a.is_finite() && b.is_finite()));
        }
        holds(SymmetricPolynomials::from_logs(&v, size), |e| {
            // Logarithms as large as these leave the probabilities only a few digits.
            let resolved = v.iter().all(|log| !log.is_finite() || log.abs() < 1e6);
            e.log_value().is_finite()
                && e.sample(&mut stream(0, 0)).len() == size
                && (!resolved || sum_to(&e.marginals(), size as f64))
        });
        holds(tridiagonal_eigenvalues(&v, v.get(1..).unwrap_or_default()), |values| {
            let scale = b.norm_max().max(1e-300);
            values.is_sorted()
                && values
                    .iter()
                    .zip(&v)
                    .map(|(value, entry)| value / scale - entry / scale)
                    .sum::<f64>()
                    .abs()
                    < 1e-12
        });
        let solver = ConjugateGradients::new().with_max_iterations(9).with_tolerance(input.r);
        holds(solver.solve::<Error>(a.as_ref(), |x| Ok(&s * x), |x| Ok(x * t)), |solved| {
            solved.residual <= input.r
        });
    });
}

#[test]
fn reflections_and_extended_spectra() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, ref items, t, size, .. } = input;
        let v = first_column(b);
        all_sane!(log_volume(a.reverse_rows()), check_hermitian("the matrix", a.as_ref()));
        if let Some(qr) = sane(Qr::new(a.as_ref())) {
            all_sane!(qr.q_times(b.as_ref()), qr.q_adjoint_times(b.reverse_rows()));
        }

        let spectra = [
            ExtendedSpectrum::from_span(a.as_ref()),
            ExtendedSpectrum::from_contraction(square(a).as_ref()),
            ExtendedSpectrum::from_contraction_eigenpairs(&v, a.as_ref()),
            ExtendedSpectrum::nearest_to_contraction(a.as_ref()),
        ];
        for spectrum in answers(spectra) {
            assert!(is_orthonormal(&spectrum.vectors().to_matrix()));
            all_sane!(spectrum.log_minor(items), spectrum.rescaled(t));
            all_sane!(spectrum.conditioned(items, &[size]), spectrum.scaled(&v));
        }
    });
}

#[test]
fn descents() {
    sweep(3000, |input| {
        let &Input { ref a, r, s, t, .. } = input;
        let start = first_row(a);
        let objective = |x: &[f64], gradient: &mut [f64]| {
            gradient.fill(t);
            Ok::<f64, InputError>(t * x.iter().sum::<f64>())
        };
        let search = dpp_core::Lbfgs::new(&vec![(-r, s); start.len()]);
        let descent = search.and_then(|search| search.with_first_step(r).minimize(&start, objective));
        holds(descent, |descent| descent.point.iter().all(|x| (-r..=s).contains(x)));
    });
}
