//! Roots and shadows against closed forms and dense searches.
