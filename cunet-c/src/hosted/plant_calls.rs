//! The calls of a test on the simulator.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::ptr;
use std::rc::Rc;
use std::time::Duration;

use cunet_host::Command;
use cunet_mky43::Line;
use cunet_sim::Mky43Pin;

use super::callbacks::Handler;
use super::failure::to_c_string;
use super::plant::SimulatedPlant;
use super::{Chip, Failure, catch_panic, path, report, string};
use crate::arguments::required;
use crate::board::Board;
use crate::error::{
    CUNET_ERROR_ARGUMENT, CUNET_ERROR_COMMAND, CUNET_ERROR_OPEN, Result, call, call_or,
};
use crate::events::checked_line;

/// A simulated network, which runs in this process and in virtual time. Time passes only inside
/// calls: 89 ns in each bus access, and more in cunet_plant_run() and in the driver's waits.
pub struct Plant {
    shared: Rc<SimulatedPlant>,
    /// The text that C was last given.
    text: RefCell<CString>,
}

impl Plant {
    fn lend(&self, text: &str, to: Option<&mut MaybeUninit<*const c_char>>) {
        if let Some(to) = to {
            self.text.replace(to_c_string(text));
            to.write(self.text.borrow().as_ptr());
        }
    }
}

/// A function of yours that the plant calls. It must return or end the process: it must not throw or
/// longjmp. It may make any call, but the two that close do nothing there. Callbacks never interrupt
/// each other.
pub type Callback = Option<unsafe extern "C" fn(context: *mut c_void)>;

/// # Safety
///
/// `plant` is NULL, or stays open during `'a`.
unsafe fn open_plant<'a>(plant: *mut Plant) -> Result<&'a Plant> {
    // SAFETY: the caller promises it.
    let plant = required(unsafe { plant.as_ref() }, "plant")?;
    plant.shared.check_thread().map(|()| plant)
}

/// # Safety
///
/// `board` is NULL, or stays open during `'a`.
unsafe fn station_of<'a>(board: *mut Board) -> Result<(&'a SimulatedPlant, usize)> {
    // SAFETY: the caller promises it.
    match required(unsafe { board.as_ref() }, "board")?.0.station()? {
        Some((plant, index)) => Ok((plant, *index)),
        None => Err(bad_argument("the board is not from cunet_plant_board()")),
    }
}

fn bad_argument(error: impl std::fmt::Display) -> Failure {
    Failure::new(CUNET_ERROR_ARGUMENT, error)
}

/// Simulates the network in a network file, with every station started. The same seed gives the same
/// run. It returns NULL on failure. You own the plant, and must close it. PC or Pi only, as are all
/// the calls that begin with cunet_plant_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_open(network_file: *const c_char, seed: u64) -> *mut Plant {
    call_or(ptr::null_mut(), || {
        // SAFETY: the header's rules for pointers.
        let plant = SimulatedPlant::open(unsafe { path(network_file, "network_file") }?, seed)
            .map_err(|error| Failure::new(CUNET_ERROR_OPEN, error))?;
        Ok(Box::into_raw(Box::new(Plant { shared: Rc::new(plant), text: RefCell::default() })))
    })
}

/// Frees a plant. NULL is ignored. Its boards work until they are closed too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_close(plant: *mut Plant) {
    if !plant.is_null() {
        call(|| {
            // SAFETY: the header's rules for pointers.
            unsafe { open_plant(plant) }?.shared.check_closing()?;
            // SAFETY: it came from `Box::into_raw`, and the caller gives it up.
            drop(unsafe { Box::from_raw(plant) });
            Ok(())
        });
    }
}

/// Hands the MKY43 of a station, by name or address, to your firmware. The chip is as after power-on,
/// with garbage in its memory. It returns NULL on failure. You own the board, and must close it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_board(
    plant: *mut Plant,
    station: *const c_char,
) -> *mut Board {
    call_or(ptr::null_mut(), || {
        // SAFETY: the header's rules for pointers.
        let (plant, name) = unsafe { (&open_plant(plant)?.shared, string(station, "station")?) };
        let (index, bus) = plant.take_station(name).map_err(bad_argument)?;
        Ok(Box::into_raw(Box::new(Board(Chip::simulated(bus, (Rc::clone(plant), index))))))
    })
}

/// Calls `callback` after each falling edge of a plant board's #INT0 (`line` 0) or #INT1 (`line` 1).
/// It runs between any two bus accesses, or while time passes. NULL removes the callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_on_interrupt(
    board: *mut Board,
    line: u32,
    callback: Callback,
    context: *mut c_void,
) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (plant, index) = unsafe { station_of(board) }?;
        let pin = plant.model(index).pin(match checked_line(line)? {
            Line::Int0 => Mky43Pin::Int0,
            Line::Int1 => Mky43Pin::Int1,
        });
        let handler = callback.map(|function| Handler { function, context });
        plant.callbacks.set_interrupt(index, line, pin, handler);
        Ok(())
    })
}

/// Holds back a plant board's interrupts while `masked` is not 0, as a critical section does. An edge
/// that comes meanwhile is served when they are unmasked.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_mask_interrupts(board: *mut Board, masked: c_int) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (plant, index) = unsafe { station_of(board) }?;
        plant.callbacks.set_masked(index, masked != 0);
        if masked == 0 {
            plant.callbacks.run_one(plant.now());
        }
        Ok(())
    })
}

/// Calls `callback` once, after this much virtual time, or after 1 us if it is 0. That gives a
/// firmware its timer tick, and lets a test act while the firmware's main loop never returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_after(
    plant: *mut Plant,
    microseconds: u32,
    callback: Callback,
    context: *mut c_void,
) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let plant = &unsafe { open_plant(plant) }?.shared;
        let handler = Handler { function: required(callback, "callback")?, context };
        // A callback that sets itself again must not keep time from passing.
        let time = plant.now() + Duration::from_micros(microseconds.max(1).into());
        plant.callbacks.add_timer(time, handler);
        Ok(())
    })
}

/// Lets virtual time pass, and runs the callbacks that fall due.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_run(plant: *mut Plant, microseconds: u32) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        unsafe { open_plant(plant) }?.shared.run_for(Duration::from_micros(microseconds.into()));
        Ok(())
    })
}

/// Reads the virtual time since the simulation began.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_time(
    plant: *mut Plant,
    nanoseconds: Option<&mut MaybeUninit<u64>>,
) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let now = unsafe { open_plant(plant) }?.shared.now();
        required(nanoseconds, "nanoseconds")?.write(now.as_nanos() as u64);
        Ok(())
    })
}

/// # Safety
///
/// The header's rules for pointers.
unsafe fn execute_named(
    plant: *mut Plant,
    (name, argument): (*const c_char, &str),
    command: impl FnOnce(String) -> Command,
) -> c_int {
    call(|| {
        // SAFETY: the caller promises it.
        let (plant, name) = unsafe { (open_plant(plant)?, string(name, argument)?) };
        plant.shared.execute(&command(name.to_owned())).map(drop).map_err(bad_argument)
    })
}

/// Pulls a station's cable out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_unplug(plant: *mut Plant, station: *const c_char) -> c_int {
    // SAFETY: the header's rules for pointers.
    unsafe { execute_named(plant, (station, "station"), Command::Unplug) }
}

/// Puts it back. A station that has stopped meanwhile starts again by itself, unless it is your
/// firmware's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_plug(plant: *mut Plant, station: *const c_char) -> c_int {
    // SAFETY: the header's rules for pointers.
    unsafe { execute_named(plant, (station, "station"), Command::Plug) }
}

/// Gives a plant board's chip power, or takes it away if `on` is 0. It comes back as after a reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_power(board: *mut Board, on: c_int) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (plant, index) = unsafe { station_of(board) }?;
        let model = plant.model(index);
        if on == 0 {
            model.power_off()
        } else {
            model.power_on()
        };
        Ok(())
    })
}

/// Reads a signal of the network file as a listener on the cable has it, with its scale applied. A
/// bool is 0 or 1. It fails with CUNET_ERROR_SILENT if the owner is silent, and with CUNET_ERROR_BUSY
/// if the signal's record cannot be read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_get(
    plant: *mut Plant,
    signal: *const c_char,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (plant, name) = unsafe { (open_plant(plant)?, string(signal, "signal")?) };
        required(value, "value")?.write(plant.shared.signal(name)?);
        Ok(())
    })
}

/// Sets a signal as its owner would, an MKY46's input too. The others have it a cycle later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_set(
    plant: *mut Plant,
    signal: *const c_char,
    value: f64,
) -> c_int {
    let command = |name| Command::Drive(name, value.to_string());
    // SAFETY: the header's rules for pointers.
    unsafe { execute_named(plant, (signal, "signal"), command) }
}

/// Runs one command of `cunet console`, such as "mail send controller 0102" or "noise 0.01". It acts
/// as the first MKY43 that no firmware has, or as the one that "use NAME" chose. No callback runs
/// meanwhile, so let time pass with cunet_plant_run().
///
/// `reply` may be NULL. It gets the lines that the console would print. They belong to the plant, and
/// last until the next cunet_plant_command(), cunet_plant_misuse() or cunet_plant_close().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_command(
    plant: *mut Plant,
    command: *const c_char,
    reply: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (plant, line) = unsafe { (open_plant(plant)?, string(command, "command")?) };
        let text = Command::parse(line)
            .and_then(|parsed| parsed.map(|it| plant.shared.execute(&it)).transpose())
            .map_err(|error| Failure::new(CUNET_ERROR_COMMAND, error))?;
        plant.lend(&text.unwrap_or_default(), reply);
        Ok(())
    })
}

/// Takes the referee's list of what the firmware did wrong since the last call. It returns the number
/// of entries, at most 100, or a negative error code. So 0 means that all is well.
///
/// `list` may be NULL. It gets a line for each entry, which lasts as a command's reply does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_plant_misuse(
    plant: *mut Plant,
    list: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    let count = catch_panic(|| {
        // SAFETY: the header's rules for pointers.
        let plant = unsafe { open_plant(plant) }?;
        let lines = plant.shared.take_misuse();
        plant.lend(&lines.concat(), list);
        Ok(lines.len() as c_int)
    });
    count.unwrap_or_else(report)
}
