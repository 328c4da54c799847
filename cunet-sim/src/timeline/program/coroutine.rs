//! A program on a stack of its own, which can be suspended anywhere without the kernel.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::{Body, FOREIGN, Order, Outcome, Program, Scheduler, TaskId, live};
use crate::timeline::exclusive::this_thread;

/// As for a thread.
const DEFAULT_STACK_BYTES: usize = 2 << 20;

/// What code on a program's stack can find out about that program.
pub(super) struct Context {
    pub name: String,
    /// The addresses of the stack, with its guard page.
    #[cfg_attr(not(unix), expect(dead_code))]
    pub stack: Range<usize>,
    scheduler: Arc<Scheduler>,
    yielder: Cell<*const Yielder<Order, TaskId>>,
}

thread_local! {
    /// The program whose stack this thread is on, or null.
    static CURRENT: Cell<*const Context> = const { Cell::new(ptr::null()) };
}

/// Gives `look` the program that is running on this thread.
#[inline]
pub(super) fn with_current<T>(look: impl FnOnce(Option<&Context>) -> T) -> T {
    // SAFETY: `CURRENT` points to a context only during `resume`, which borrows its owner. If
    // `look` suspends the program, the context stays too: see `Drop for OnStack`.
    look(unsafe { CURRENT.get().as_ref() })
}

struct OnStack {
    coroutine: ManuallyDrop<Coroutine<Order, TaskId, Outcome>>,
    /// Its stack holds a pointer to this, which a `Box` would not allow.
    context: ManuallyDrop<Rc<Context>>,
    /// The thread on which it first ran.
    thread: Option<usize>,
}

// SAFETY: Until it first runs, the stack holds only a `Send` closure. From then on `resume`
// refuses every other thread, and `drop` does not touch the stack. The `Rc` is never cloned.
unsafe impl Send for OnStack {}

pub(super) fn new(name: &str, scheduler: Arc<Scheduler>, body: Body) -> Box<dyn Program> {
    #[cfg(unix)]
    super::overflow::report_by_name();
    let stack = DefaultStack::new(stack_bytes()).expect("there is memory for another stack");
    let context = Rc::new(Context {
        name: name.into(),
        stack: stack.limit().get()..stack.base().get(),
        scheduler,
        yielder: Cell::new(ptr::null()),
    });
    let coroutine = Coroutine::with_stack(stack, move |yielder, order| {
        with_current(|context| context.expect("`resume` set it").yielder.set(yielder));
        live(order, body)
    });
    let (coroutine, context) = (ManuallyDrop::new(coroutine), ManuallyDrop::new(context));
    Box::new(OnStack { coroutine, context, thread: None })
}

impl Program for OnStack {
    fn name(&self) -> &str {
        &self.context.name
    }

    fn resume(&mut self, order: Order) -> Outcome {
        struct Restore(*const Context);

        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }

        let here = this_thread();
        assert!(*self.thread.get_or_insert(here) == here, "a program stays on its thread");
        let _outer = Restore(CURRENT.replace(&**self.context));
        match self.coroutine.resume(order) {
            CoroutineResult::Yield(next) => Outcome::Suspended(next),
            CoroutineResult::Return(outcome) => outcome,
        }
    }
}

impl Drop for OnStack {
    fn drop(&mut self) {
        // The scheduler ends each program before it drops it. Unwinding one here could happen on
        // the wrong thread, so one that is still suspended is leaked.
        if self.coroutine.done() || !self.coroutine.started() {
            // SAFETY: Neither field is used again, and no frame on the stack refers to them.
            unsafe {
                ManuallyDrop::drop(&mut self.coroutine);
                ManuallyDrop::drop(&mut self.context);
            }
        }
    }
}

#[inline(always)]
pub(super) fn suspend(scheduler: &Scheduler, next: TaskId) -> Order {
    with_current(|context| {
        let context = context.filter(|it| ptr::eq(&*it.scheduler, scheduler)).expect(FOREIGN);
        // SAFETY: The yielder lives at the root of the stack that we are running on.
        unsafe { &*context.yielder.get() }.suspend(next)
    })
}

/// The variable is the one that sizes the stacks of Rust's threads.
fn stack_bytes() -> usize {
    let wanted = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok());
    wanted.unwrap_or(0).max(DEFAULT_STACK_BYTES)
}
