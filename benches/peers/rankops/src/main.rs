//! Prints the median time of the greedy selection of rankops, on the input in the current folder.

use std::hint::black_box;
use std::time::Instant;

use rankops::rerank::diversity::{DppConfig, dpp};

/// The rows of a matrix that is stored as its shape and then its rows.
fn load(name: &str) -> std::io::Result<Vec<Vec<f32>>> {
    let bytes = std::fs::read(format!("{name}.f64"))?;
    let (words, _) = bytes.as_chunks();
    let values: Vec<f32> = words.iter().map(|&word| f64::from_le_bytes(word) as f32).collect();
    Ok(values[2..].chunks(values[1] as usize).map(<[f32]>::to_vec).collect())
}

fn main() -> std::io::Result<()> {
    let embeddings = load("phi")?;
    let candidates: Vec<(usize, f32)> = load("scores")?.iter().map(|row| row[0]).enumerate().collect();
    // At this weight the qualities are those of our side.
    let config = DppConfig::new(load("size")?[0][0] as usize, 3f32.sqrt());

    let begun = Instant::now();
    let mut times = Vec::new();
    while times.len() < 3 || begun.elapsed().as_secs_f64() < 2.0 {
        let start = Instant::now();
        black_box(dpp(&candidates, &embeddings, config));
        times.push(start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    println!("{}", times[times.len() / 2]);
    Ok(())
}
