use approx::assert_relative_eq;
use redq::Error;
use redq::markov::steady_state;

#[test]
fn tiny_probabilities_keep_their_digits_whichever_way_the_chain_drifts() {
    const ROOM: i32 = 20_000;
    for (up, down, likeliest) in [(1.0, 10.0, 0), (10.0, 1.0, ROOM)] {
        let queue = steady_state(0, |&jobs, moves| {
            moves.add((jobs + 1).min(ROOM), up);
            moves.add((jobs - 1).max(0), down);
        });
        let queue = queue.unwrap();
        assert_relative_eq!(
            queue.probability(&(likeliest - 250).abs()),
            0.9e-250,
            max_relative = 1e-12,
            epsilon = 0.0
        );
        assert!(queue.residual() < 1e-15);
    }
}

#[test]
fn a_wide_chain_is_solved_by_iteration() {
    const ROOM: u8 = 24;
    let loads = [0.5, 0.8, 0.9];
    let queues = steady_state([0u8; 3], |&jobs, moves| {
        for (i, load) in loads.into_iter().enumerate() {
            let with = |count| std::array::from_fn(|j| if j == i { count } else { jobs[j] });
            moves.add(with((jobs[i] + 1).min(ROOM)), load);
            moves.add(with(jobs[i].saturating_sub(1)), 1.0);
        }
    });
    let queues = queues.unwrap();
    let empty: f64 = loads.iter().map(|load| (1.0 - load) / (1.0 - load.powi(25))).product();
    assert_eq!(queues.iter().len(), 25 * 25 * 25);
    assert_relative_eq!(queues.probability(&[0, 1, 2]), empty * 0.8 * 0.81, max_relative = 1e-9);
    assert!(queues.residual() < 1e-11);
}

#[test]
fn only_one_closed_class_gives_a_steady_state() {
    let chain = |edges: &'static [(u8, u8)]| {
        steady_state(0, move |&from, moves| {
            edges.iter().filter(|e| e.0 == from).for_each(|e| moves.add(e.1, 1.0))
        })
    };
    let trapped = chain(&[(0, 1), (1, 0), (1, 2), (2, 3), (3, 2)]).unwrap();
    assert_eq!([0, 2, 3].map(|state| trapped.probability(&state)), [0.0, 0.5, 0.5]);
    assert_eq!(chain(&[]).unwrap().probability(&0), 1.0);
    assert!(matches!(chain(&[(0, 1), (0, 2), (2, 3), (3, 2)]), Err(Error::Unresolved(_))));
}

#[test]
fn a_bad_or_endless_chain_is_refused() {
    assert!(matches!(
        steady_state(0, |_, moves| moves.add(1, f64::NAN)),
        Err(Error::Invalid { .. })
    ));
    assert!(matches!(
        steady_state(0u32, |&n, moves| moves.add(n + 1, 1.0)),
        Err(Error::NoMethod(_))
    ));
}
