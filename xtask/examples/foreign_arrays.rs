//! Passes plain slices, ndarray and nalgebra matrices without a copy.

use dpp_finite::faer::MatRef;
use dpp_finite::{Error, FeatureLikelihood, greedy_map};

fn main() -> Result<(), Error> {
    let values = [1.0f32, 0.0, 2.0, 0.1, 0.0, 1.0];
    let array = ndarray::Array2::from_shape_vec((3, 2), values.to_vec()).expect("the shape fits");
    let matrix = nalgebra::DMatrix::from_row_slice(3, 2, &values);

    // ndarray stores rows by default, and nalgebra stores columns.
    let rows = array.as_slice().expect("the layout is the standard one");
    let views = [
        (values.as_ptr(), MatRef::from_row_major_slice(&values, 3, 2)),
        (array.as_ptr(), MatRef::from_row_major_slice(rows, array.nrows(), array.ncols())),
        (matrix.as_ptr(), MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())),
    ];
    for (address, view) in views {
        assert_eq!(view.as_ptr(), address);
        assert_eq!(greedy_map(&FeatureLikelihood::new(view)?, 2)?.items(), [1, 2]);
    }
    Ok(())
}

#[test]
fn the_example_runs() -> Result<(), Error> {
    main()
}
