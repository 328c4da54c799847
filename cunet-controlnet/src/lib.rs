//! A ControlNet link layer and connections, for simulation and planning.
#![no_std]
