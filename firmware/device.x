/* The interrupts of src/board.rs that a program need not handle. */
PROVIDE(MKY43_INT0 = DefaultHandler);
PROVIDE(TIMER0 = DefaultHandler);
