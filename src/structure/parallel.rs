//! Jobs done by several threads, with their results taken in order by the one that called.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::limits::STACK_BYTES;

/// How many results for each thread may wait to be taken.
const AHEAD: usize = 4;

struct Board<T> {
    started: usize,
    taken: usize,
    /// No job starts from this one on.
    end: usize,
    results: Vec<Option<std::thread::Result<T>>>,
}

fn lock<T>(board: &Mutex<Board<T>>) -> MutexGuard<'_, Board<T>> {
    board.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does jobs `0..count` with a thread for each of `workers`, until `take` fails. The calling thread takes
/// the results that are ready, and does jobs itself in between.
pub fn in_order<W: Send, T: Send, E>(
    workers: &mut [W],
    count: usize,
    job: impl Fn(&mut W, usize) -> T + Sync,
    mut take: impl FnMut(usize, T) -> Result<(), E>,
) -> Result<(), E> {
    let board = Mutex::new(Board { started: 0, taken: 0, end: count, results: (0..count).map(|_| None).collect() });
    let (changed, ahead) = (Condvar::new(), AHEAD * workers.len());
    // Does the next job if one may start, and else waits for the board to change.
    let turn = |worker: &mut W, mut state: MutexGuard<'_, Board<T>>| {
        let index = state.started;
        if index >= state.end.min(state.taken + ahead) {
            return drop(changed.wait(state));
        }
        state.started += 1;
        drop(state);
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| job(worker, index)));
        lock(&board).results[index] = Some(result);
        changed.notify_all();
    };
    let help = |worker: &mut W| {
        while let Some(state) = Some(lock(&board)).filter(|state| state.started < state.end) {
            turn(worker, state);
        }
    };
    let (own, others) = workers.split_at_mut(1);
    std::thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        for worker in others.iter_mut().take(count.saturating_sub(1)) {
            drop(std::thread::Builder::new().stack_size(STACK_BYTES / 4).spawn_scoped(scope, || help(worker)));
        }
        let take_all = || {
            (0..count).try_for_each(|index| {
                loop {
                    let mut state = lock(&board);
                    let Some(result) = state.results[index].take() else {
                        turn(&mut own[0], state);
                        continue;
                    };
                    state.taken += 1;
                    drop(state);
                    changed.notify_all();
                    return take(index, result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
                }
            })
        };
        // However it ends, the helpers have to be told, or the scope would wait for them for ever.
        let done = std::panic::catch_unwind(std::panic::AssertUnwindSafe(take_all));
        lock(&board).end = 0;
        changed.notify_all();
        done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
