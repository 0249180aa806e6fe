//! Matching along given records.

use std::ops::Range;
use std::sync::Mutex;

use super::Detection;
use super::workers::{Monitor, Poll, Workers, lock};
use crate::Result;
use crate::algebra::LongPauli;
use crate::estimator::matching::{CheckSet, MatchingTables, MatchingWindow, SlidingDecoder};

/// `record` holds mean signals by trajectory, channel and sample, and `lengths` the duration of each
/// sample. An error is dated to the first sample of the first window that shows it.
pub fn match_records(
    tables: &MatchingTables,
    record: &[f64],
    lengths: &[f64],
    starts: &[LongPauli],
    threads: usize,
    poll: Poll,
) -> Result<Vec<Detection<LongPauli>>> {
    let windows: Vec<_> = tables.sets.iter().map(|set| split_into_windows(set, lengths)).collect();
    let share = 1.0 / (starts.len() * windows.iter().map(Vec::len).sum::<usize>()) as f64;
    let job = RecordMatcher { tables, lengths, windows, share };
    let rows = record.chunks_exact(record.len() / starts.len()).zip(starts).enumerate();
    let detections = Mutex::new(Vec::new());
    Workers::new(threads.min(starts.len()))?.for_each(
        rows,
        poll,
        |(row, (values, start)), monitor| {
            let found = job.decode(row, values, start, monitor)?;
            lock(&detections).extend(found);
            Ok(())
        },
    )?;
    let mut detections = std::mem::take(&mut *lock(&detections));
    detections.sort_unstable_by_key(|detection| (detection.trajectory, detection.sample));
    Ok(detections)
}

struct WindowSamples {
    window: MatchingWindow,
    first: usize,
    integrated: Range<usize>,
    is_finished: bool,
}

fn split_into_windows(set: &CheckSet, lengths: &[f64]) -> Vec<WindowSamples> {
    let (mut clock, mut cuts, mut first, mut integrated) = (set.clock(), Vec::new(), 0, 0);
    for (end, &length) in (1..).zip(lengths) {
        if !clock.add_sample(length) {
            integrated = end;
        }
        let finished = clock.close(length);
        if let Some(window) = finished.or(clock.unfinished().filter(|_| end == lengths.len())) {
            cuts.push(WindowSamples {
                window,
                first,
                integrated: integrated..end,
                is_finished: finished.is_some(),
            });
            (first, integrated) = (end, end);
        }
    }
    cuts
}

struct RecordMatcher<'a> {
    tables: &'a MatchingTables,
    lengths: &'a [f64],
    /// The windows of each set of checks.
    windows: Vec<Vec<WindowSamples>>,
    /// One window's fraction of the whole work, for reporting progress.
    share: f64,
}

impl RecordMatcher<'_> {
    fn decode(
        &self,
        trajectory: usize,
        values: &[f64],
        start: &LongPauli,
        monitor: &mut Monitor,
    ) -> Result<Vec<Detection<LongPauli>>> {
        let (mut flips, samples) = (Vec::new(), self.lengths.len());
        for (set, windows) in self.tables.sets.iter().zip(&self.windows) {
            let (mut decoder, mut own) = (SlidingDecoder::new(start.clone()), Vec::new());
            for WindowSamples { window, integrated, is_finished, .. } in windows {
                let integral = |channel: usize| {
                    integrated
                        .clone()
                        .map(|at| values[channel * samples + at] * self.lengths[at])
                        .sum()
                };
                decoder.push(set, *window, integral);
                if *is_finished {
                    own.extend(decoder.commit(set));
                }
                monitor.report(self.tables.load().cost, self.share)?;
            }
            own.extend(decoder.flips(set, None));
            flips.extend(own.into_iter().map(|(window, error)| (windows[window].first, error)));
        }
        flips.sort_by_key(|flip| flip.0);
        let (mut error, mut detections) = (start.clone(), Vec::new());
        for together in flips.chunk_by(|a, b| a.0 == b.0) {
            together.iter().for_each(|flip| error ^= flip.1);
            detections.push(Detection { trajectory, sample: together[0].0, error: error.clone() });
        }
        Ok(detections)
    }
}
