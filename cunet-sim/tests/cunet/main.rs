//! Real drivers on modelled MKY43s. Steps are those of the booklet *Let's Try! CUnet*, and expected
//! values are its figures.

mod bench;
mod bursts;
mod dead_chip;
mod events;
mod faces;
mod faults;
mod mail;
mod members;
mod memory;
mod own_results;
mod proven_sequences;
mod recovery;
mod referee;
mod restart;
mod signals;
mod timing;
