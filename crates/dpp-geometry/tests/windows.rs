//! Windows as people hold them.

use std::f64::consts::{PI, TAU};

use dpp_geometry::rand::rngs::StdRng;
use dpp_geometry::rand::{RngExt, SeedableRng};
use dpp_geometry::*;
use proptest::prelude::*;

type Outcome = Result<(), Error>;
type Ring = Vec<[f64; 2]>;

/// A place on a map, in metres.
const FAR: [f64; 2] = [512_345.678, 5_412_345.678];

fn rng() -> StdRng {
    StdRng::seed_from_u64(0)
}

fn rectangle([left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> Ring {
    vec![[left, bottom], [right, bottom], [right, top], [left, top]]
}

/// Turned about 0, and then moved far away.
fn on_the_map(ring: &[[f64; 2]], angle: f64) -> Ring {
    let (sine, cosine) = angle.sin_cos();
    ring.iter().map(|[x, y]| [FAR[0] + cosine * x - sine * y, FAR[1] + sine * x + cosine * y]).collect()
}

fn star(radii: &[f64]) -> Ring {
    let angle = |i: usize| TAU * i as f64 / radii.len() as f64;
    radii.iter().enumerate().map(|(i, radius)| [radius * angle(i).cos(), radius * angle(i).sin()]).collect()
}

fn edges(ring: &[[f64; 2]]) -> impl Iterator<Item = (&[f64; 2], &[f64; 2])> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

fn shoelace(ring: &[[f64; 2]]) -> f64 {
    0.5 * edges(ring).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>()
}

fn ray_casting(ring: &[[f64; 2]], [x, y]: [f64; 2]) -> bool {
    let crosses = |(a, b): &(&[f64; 2], &[f64; 2])| {
        (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
    };
    edges(ring).filter(crosses).count() % 2 == 1
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn a_polygon_is_the_same_either_way_round_closed_or_not_and_far_from_the_origin(
        outer in prop::collection::vec(30.0..100.0f64, 5..60), inner in prop::collection::vec(2.0..20.0f64, 3..20),
        reversed in any::<[bool; 2]>(), closed in any::<[bool; 2]>(), angle in 0.0..TAU,
    ) {
        let [around, hole] = [(0, &outer), (1, &inner)].map(|(which, radii)| {
            let mut ring = on_the_map(&star(radii), angle);
            ring.extend(closed[which].then_some(ring[0]));
            if reversed[which] {
                ring.reverse();
            }
            ring
        });
        let window = Window::polygon(&around, std::slice::from_ref(&hole))?;
        prop_assert!((window.volume() / (shoelace(&star(&outer)) - shoelace(&star(&inner))) - 1.0).abs() < 1e-9);

        let is_inside = |point: [f64; 2]| ray_casting(&around, point) && !ray_casting(&hole, point);
        let mut rng = rng();
        for _ in 0..200 {
            let point = FAR.map(|centre| centre + rng.random_range(-100.0..100.0));
            prop_assert_eq!(window.contains(&point), is_inside(point));
        }
        prop_assert!(window.sample_points(200, &mut rng)?.row_iter().all(|x| is_inside([x[0], x[1]])));
        for (a, b) in edges(&around).chain(edges(&hole)) {
            prop_assert!(window.contains(a) && window.contains(&[0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])]));
        }
    }
}

#[test]
fn rings_may_touch_share_edges_and_nest() -> Outcome {
    for angle in [0.0, 1e-12, 0.3, 0.5 * PI, 2.0] {
        let ring = |ring: Ring| on_the_map(&ring, angle);
        let field = Polygon {
            outer: ring(rectangle([0.0, 10.0], [0.0, 10.0])),
            holes: vec![
                ring(vec![[0.0, 7.0], [3.0, 8.0], [3.0, 6.0]]),
                ring(rectangle([4.0, 8.0], [1.0, 5.0])),
            ],
        };
        let island = Polygon { outer: ring(rectangle([5.0, 6.0], [2.0, 3.0])), holes: vec![] };
        let neighbour = Polygon { outer: ring(rectangle([10.0, 12.0], [3.0, 6.0])), holes: vec![] };
        let spike =
            [[20.0, 0.0], [22.0, 0.0], [25.0, 3.0], [22.0, 0.0], [22.0, 2.0], [22.0, 2.0], [20.0, 2.0]];
        let spiked = Polygon { outer: ring(spike.to_vec()), holes: vec![] };

        let parts = [field, island, neighbour, spiked];
        let window = Window::polygons(&parts)?;
        assert!((window.volume() - (100.0 - 3.0 - 16.0 + 1.0 + 6.0 + 4.0)).abs() < 1e-6, "at {angle}");
        assert_eq!(window.parts(), parts);
    }
    Ok(())
}

#[test]
fn a_ring_that_crosses_itself_says_where() {
    let through_edges = vec![[0.0, 0.0], [4.0, 2.0], [4.0, 0.0], [0.0, 2.0]];
    let through_a_vertex = vec![[0.0, 0.0], [2.0, 1.0], [6.0, 3.0], [6.0, -1.0], [0.0, 2.0]];
    let through_two = vec![[0.0, 0.0], [2.0, 1.0], [4.0, 2.0], [4.0, 0.0], [2.0, 1.0], [0.0, 2.0]];
    let upright = vec![[0.0, 1.0], [5.0, 1.0], [2.0, -1.0], [2.0, 2.0]];
    for ring in [through_edges, through_a_vertex, through_two, upright] {
        let as_a_hole = Window::polygon(&rectangle([-9.0, 9.0], [-9.0, 9.0]), std::slice::from_ref(&ring));
        assert_eq!(as_a_hole.err(), Some(Error::SelfCrossing { ring: 1, point: [2.0, 1.0] }));

        let Err(Error::SelfCrossing { ring: 0, point }) = Window::polygon(&on_the_map(&ring, 0.7), &[])
        else {
            panic!("{ring:?} was not refused")
        };
        let expected = on_the_map(&[[2.0, 1.0]], 0.7)[0];
        assert!((point[0] - expected[0]).hypot(point[1] - expected[1]) < 1e-6);
    }
}

#[test]
fn misplaced_and_empty_rings_are_refused() {
    let outer = rectangle([0.0, 10.0], [0.0, 10.0]);
    let with = |holes: &[Ring]| Window::polygon(&outer, holes).err();
    let nested = [rectangle([1.0, 9.0], [1.0, 9.0]), rectangle([2.0, 4.0], [2.0, 4.0])];

    assert!(matches!(with(&[rectangle([8.0, 12.0], [2.0, 4.0])]), Some(Error::RingsCross { second: 1, .. })));
    assert_eq!(with(&[rectangle([11.0, 13.0], [2.0, 4.0])]), Some(Error::Overlap { point: [12.0, 3.0] }));
    assert_eq!(with(&nested), Some(Error::Overlap { point: [3.0, 3.0] }));
    assert!(with(std::slice::from_ref(&outer)).is_some());
    for flat in [vec![], vec![[1.0, 1.0], [2.0, 2.0]], vec![[0.1, 0.3], [0.2, 0.6], [0.7, 2.1]]] {
        assert_eq!(with(&[flat]), Some(Error::EmptyRing { ring: 1 }));
    }
    assert!(matches!(Window::polygon(&[(0.0, 0.0), (1.0, f64::NAN), (1.0, 0.0)], &[]), Err(Error::Input(_))));
}

#[test]
fn a_coast_of_many_vertices_is_served() -> Outcome {
    let coast = |i: i32, k: i32| 200.0 / 2.5f64.powi(k) * (TAU * f64::from(i) / 1e5 * 3f64.powi(k)).sin();
    let radii: Vec<f64> = (0..100_000).map(|i| 900.0 + (1..9).map(|k| coast(i, k)).sum::<f64>()).collect();
    let window = Window::polygon(&on_the_map(&star(&radii), 0.0), &[])?;
    assert!((window.volume() / shoelace(&star(&radii)) - 1.0).abs() < 1e-9);

    let x = window.sample_points(300, &mut rng())?;
    assert!((window.k_function(x.as_ref(), &[200.0])?[0] / (PI * 4e4) - 1.0).abs() < 0.2);
    Ok(())
}
