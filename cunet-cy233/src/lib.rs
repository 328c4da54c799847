//! The CY233 serial network protocol: host, node, parallel side and a bridge to CUnet.
#![no_std]
