//! Screening a survey before anything is averaged: which points are wrong, how noisy the rest are, and which of them
//! tell only of the ground right beside them.

mod adjustment;
mod blunders;
mod noise;
mod pairs;
mod steps;
mod survey;
mod tracks;
mod triage;
mod vicinity;

pub(crate) use survey::screen;
