// CUnet for C99 and C++: the MKY43 driver, and a simulator. docs/registers.md is the manual.
// cbindgen made this file from the comments in cunet-c/src. To change it, edit those.
//
// ERRORS
// A call that returns `int` gives CUNET_OK (0) or a negative CUNET_ERROR_ code, and
// cunet_last_error() then has the message. After a failure, do not use the call's results. Every
// wait has a bound. No Rust panic reaches your code.
//
// POINTERS
// You own every pointer that you pass, and the library forgets it when the call returns. It keeps
// only `safe_values`, a board's `storage` and `delay_us`, and a callback with its `context`.
// Each pointer is checked for NULL, and may be NULL only where its call says so. Otherwise it must
// be valid for its type and length. Buffers of bytes need no alignment. Names and commands are
// UTF-8. A string that you get belongs to the library: do not free it.
//
// THREADS
// A board from cunet_board_open() may be used from any thread. Its driver calls run one at a time,
// so a call that waits delays the others. Raw words are never delayed by such a wait.
// A plant and its boards work only in the thread that opened the plant.
// No call may run in a POSIX signal handler.
//
// INTERRUPTS
// On a microcontroller there is no lock. Each call on a board says one of these, which also holds
// for the tasks of an RTOS and for the simulator's callbacks:
//   Interrupt: at any time   It may interrupt any call. On an 8-bit bus a word takes two accesses.
//   Interrupt: if alone      It never waits. It must not interrupt another driver call on the same
//                            board, so mask the interrupt while the main loop makes one.
//   Interrupt: no            It waits, by calling `delay_us`. It too must be alone on its board.
// The three calls that give messages and codes may run at any time.
//
// The driver uses the chip's first pair of hazard buffers (RHPB0 and WHPB0). An interrupt handler
// that works on raw words can use the second pair.

#ifndef CUNET_H
#define CUNET_H

#include <stddef.h>
#include <stdint.h>

// The call succeeded. Every error code is negative.
#define CUNET_OK 0

// A pointer is NULL.
#define CUNET_ERROR_NULL -1

// A number is out of range, or a name or a request makes no sense.
#define CUNET_ERROR_ARGUMENT -2

// The waiting mail does not fit the buffer. It keeps waiting.
#define CUNET_ERROR_SHORT_BUFFER -3

// A file cannot be read or has a mistake, or the device that it names cannot be opened.
#define CUNET_ERROR_OPEN -4

// The bus failed, or a served station lost its server.
#define CUNET_ERROR_BUS -5

// No MKY43 answers.
#define CUNET_ERROR_NO_CHIP -6

// The chip showed something that no working chip shows, as it does without power. If only receiving
// fails with this code, set CUNET_OPTION_PROVEN_SEQUENCES.
#define CUNET_ERROR_CHIP -7

// The chip was reset, or was never set up.
#define CUNET_ERROR_NOT_CONFIGURED -8

// The station is not in RUN.
#define CUNET_ERROR_NOT_RUNNING -9

// The owner of the data has not been heard for three cycles.
#define CUNET_ERROR_SILENT -10

// The station does not own the block. Nothing was written.
#define CUNET_ERROR_NOT_OWNED -11

// The chip or the data is busy. Try again.
#define CUNET_ERROR_BUSY -12

// A wait ran out.
#define CUNET_ERROR_TIMEOUT -13

// The destination had no free buffer. The mail did not arrive, so it is safe to send it again.
#define CUNET_ERROR_MAIL_REFUSED -14

// The mail was not confirmed. It may have arrived, so sending it again could deliver it twice.
#define CUNET_ERROR_MAIL_UNCONFIRMED -15

// A call on the simulator came from the wrong thread, interrupted another driver call, or tried to
// close something from a callback.
#define CUNET_ERROR_CONTEXT -16

// A console command failed.
#define CUNET_ERROR_COMMAND -17

// The library has a bug. Close the board or the plant.
#define CUNET_ERROR_INTERNAL -18

// Ask for long frames, as a network with hubs needs.
#define CUNET_OPTION_LONG_FRAMES 1

// Only listen (GMM). `address` and `blocks` are ignored.
#define CUNET_OPTION_MONITOR 2

// Refuse mail until the program first asks for some.
#define CUNET_OPTION_REFUSE_MAIL 4

// Receive mail through MRB0 alone, which is known to work on real chips. A board file's
// `proven_sequences = true` sets this too.
#define CUNET_OPTION_PROVEN_SEQUENCES 8

// A utility pin is not driven.
#define CUNET_UTILITY_OFF 0

// It pulses when another station sends a PING.
#define CUNET_UTILITY_PING 1

// It pulses at the start of each cycle.
#define CUNET_UTILITY_CYCLE 2

// The station neither sends nor listens.
#define CUNET_PHASE_STOPPED 0

// It listens, to learn whether a network is running.
#define CUNET_PHASE_START 1

// It is alone, and calls for a second station.
#define CUNET_PHASE_CALL 2

// It shares memory.
#define CUNET_PHASE_RUN 3

// Its area lies past the final station, so it waits for a resize.
#define CUNET_PHASE_BREAK 4

// It follows global memory, and never sends.
#define CUNET_PHASE_MONITOR 5

// The station has not stopped by itself.
#define CUNET_STOP_NONE 0

// No other station answered for 32 cycles (SNF).
#define CUNET_STOP_ALONE 1

// A resize left its area past the final station (OC).
#define CUNET_STOP_OUT_OF_CYCLE 2

// There was nothing to recover from.
#define CUNET_OUTAGE_NONE 0

// The station had left the network.
#define CUNET_OUTAGE_STOPPED 1

// The chip had been reset, or had lost power. The mail and the events in it are gone.
#define CUNET_OUTAGE_RESET 2

// The bytes of one block. Global memory has 64 blocks.
#define CUNET_BLOCK_BYTES 8

// The bytes of the longest mail.
#define CUNET_MAIL_BYTES 256

// ALM: the chosen station time came round.
#define CUNET_EVENT_ALARM 1

// DR: a watched block changed.
#define CUNET_EVENT_DATA_RENEWED 2

// MR: a mail arrived.
#define CUNET_EVENT_MAIL_RECEIVED 4

// MSF: a mail that was being sent ended, well or badly.
#define CUNET_EVENT_MAIL_SENT 8

// MGNE: the members came to differ from the member group.
#define CUNET_EVENT_MEMBERS_DIFFER 16

// MGNC: a station of the member group went missing. It may not come again while one is missing.
#define CUNET_EVENT_MEMBER_MISSING 32

// RC: a resize is complete.
#define CUNET_EVENT_RESIZED 64

// RSTP: the station stopped without being told to.
#define CUNET_EVENT_STOPPED 128

// RSTR: RUN began.
#define CUNET_EVENT_RUNNING 256

// MC: a member came or went.
#define CUNET_EVENT_MEMBERS_CHANGED 512

// LOK: a cycle ended with the whole link group linked.
#define CUNET_EVENT_LINKS_OK 1024

// LNG: a cycle ended with some of the link group not linked.
#define CUNET_EVENT_LINKS_FAILED 2048

// BD: a station waits in BREAK.
#define CUNET_EVENT_NEWCOMER 4096

// RO: this station's resize met another's.
#define CUNET_EVENT_RESIZE_OVERLAP 8192

// PR: a PING arrived.
#define CUNET_EVENT_PINGED 16384

// JD: a station that cannot hear is disturbing the network.
#define CUNET_EVENT_JAMMER 32768

// One MKY43 and its driver. It comes from cunet_board_open(), cunet_plant_board() or
// cunet_board_attach().
typedef struct cunet_board cunet_board;

// A simulated network, which runs in this process and in virtual time. Time passes only inside
// calls: 89 ns in each bus access, and more in cunet_plant_run() and in the driver's waits.
typedef struct cunet_plant cunet_plant;

// A function of yours that the plant calls. It must return or end the process: it must not throw or
// longjmp. It may make any call, but the two that close do nothing there. Callbacks never interrupt
// each other.
typedef void (*cunet_callback)(void *context);

// The memory of one board on a microcontroller. Its contents belong to the library.
typedef struct cunet_storage {
  size_t reserved[32];
} cunet_storage;

// The events of #INT0 or #INT1. The pin need not be wired, since they can be polled.
typedef struct cunet_line_config {
  // CUNET_EVENT_ bits.
  uint32_t events;
  // The station time of CUNET_EVENT_ALARM, 0 to 65.
  uint32_t alarm_time;
  // The station time of CUNET_EVENT_DATA_RENEWED, 0 to 65.
  uint32_t renewal_time;
} cunet_line_config;

// A station's set-up. Fill it with zeros, and then set at least `address` and `blocks`.
typedef struct cunet_config {
  // The station's address, which is its first block: 0 to 63.
  uint32_t address;
  // How many blocks of 8 bytes it owns.
  uint32_t blocks;
  // Bits per second; 0 means 12000000. Rates other than 12, 6 and 3 Mbps use an external clock.
  uint32_t baud;
  // CUNET_OPTION_ bits.
  uint32_t options;
  // The cycles after which the chip gives a mail up, 4 to 8191; 0 means 8191.
  uint32_t mail_limit;
  // A CUNET_UTILITY_ value for UTY1, and one for UTY2.
  uint32_t utility[2];
  // #INT0 and #INT1.
  struct cunet_line_config lines[2];
  // LGR: the stations whose links are checked in each cycle. Bit n is address n.
  uint64_t link_group;
  // MGR: the stations that should be members.
  uint64_t member_group;
  // DRCR: the blocks that are checked for changes.
  uint64_t renewal_group;
  // The first bytes of the owned area after each start and recovery; the rest are zeros. It may
  // be NULL. The driver keeps this pointer, so point it at a `static const` array.
  const void *safe_values;
  // The length of `safe_values` in bytes: at most 8 for each owned block.
  size_t safe_length;
} cunet_config;

// What a station is doing.
typedef struct cunet_station_status {
  // A CUNET_PHASE_ value.
  uint32_t phase;
  // A CUNET_STOP_ value.
  uint32_t stop_reason;
  // The last address in the cycle.
  uint32_t final_station;
  // 1 if the network's frames are long.
  uint32_t long_frames;
} cunet_station_status;

// Who sent a mail, and how long it is.
typedef struct cunet_envelope {
  // The sender's address.
  uint32_t source;
  // The bytes in the buffer, a multiple of 8. It is 0 if no mail was waiting.
  uint32_t length;
} cunet_envelope;

// The events that were taken from a line.
typedef struct cunet_events {
  // CUNET_EVENT_ bits: what has happened, each at least once.
  uint32_t events;
  // With CUNET_EVENT_DATA_RENEWED, the blocks that changed. Bit n is block n.
  uint64_t renewed;
} cunet_events;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The message of this thread's last failure, in UTF-8. It is empty if no call has failed, and is
// never NULL. It belongs to the library, and lasts until this thread's next failure.
//
// A microcontroller has one last failure for all tasks and interrupts, and its message is that of
// cunet_error_text().
const char *cunet_last_error(void);

// The code of the same failure, for the calls that return no code. It is CUNET_OK if there is none.
int cunet_last_error_code(void);

// A short message for any code. It belongs to the library, and lasts for ever.
const char *cunet_error_text(int code);

// Opens the chip that a board file describes: on GPIO lines, memory-mapped, or a station of
// `cunet serve`. It makes no bus access, so a running chip is not disturbed. It returns NULL on
// failure. You own the board, and must close it. PC or Pi only.
struct cunet_board *cunet_board_open(const char *board_file);

// Frees a board, on which no other call may be running. NULL is ignored. The chip goes on as it is,
// and keeps sending its last data. PC or Pi only.
void cunet_board_close(struct cunet_board *board);

// Simulates the network in a network file, with every station started. The same seed gives the same
// run. It returns NULL on failure. You own the plant, and must close it. PC or Pi only, as are all
// the calls that begin with cunet_plant_.
struct cunet_plant *cunet_plant_open(const char *network_file, uint64_t seed);

// Frees a plant. NULL is ignored. Its boards work until they are closed too.
void cunet_plant_close(struct cunet_plant *plant);

// Hands the MKY43 of a station, by name or address, to your firmware. The chip is as after power-on,
// with garbage in its memory. It returns NULL on failure. You own the board, and must close it.
struct cunet_board *cunet_plant_board(struct cunet_plant *plant,
                                      const char *station);

// Calls `callback` after each falling edge of a plant board's #INT0 (`line` 0) or #INT1 (`line` 1).
// It runs between any two bus accesses, or while time passes. NULL removes the callback.
int cunet_plant_on_interrupt(struct cunet_board *board,
                             uint32_t line,
                             cunet_callback callback,
                             void *context);

// Holds back a plant board's interrupts while `masked` is not 0, as a critical section does. An edge
// that comes meanwhile is served when they are unmasked.
int cunet_plant_mask_interrupts(struct cunet_board *board,
                                int masked);

// Calls `callback` once, after this much virtual time, or after 1 us if it is 0. That gives a
// firmware its timer tick, and lets a test act while the firmware's main loop never returns.
int cunet_plant_after(struct cunet_plant *plant,
                      uint32_t microseconds,
                      cunet_callback callback,
                      void *context);

// Lets virtual time pass, and runs the callbacks that fall due.
int cunet_plant_run(struct cunet_plant *plant, uint32_t microseconds);

// Reads the virtual time since the simulation began.
int cunet_plant_time(struct cunet_plant *plant, uint64_t *nanoseconds);

// Pulls a station's cable out.
int cunet_plant_unplug(struct cunet_plant *plant, const char *station);

// Puts it back. A station that has stopped meanwhile starts again by itself, unless it is your
// firmware's.
int cunet_plant_plug(struct cunet_plant *plant, const char *station);

// Gives a plant board's chip power, or takes it away if `on` is 0. It comes back as after a reset.
int cunet_plant_power(struct cunet_board *board, int on);

// Reads a signal of the network file as a listener on the cable has it, with its scale applied. A
// bool is 0 or 1. It fails with CUNET_ERROR_SILENT if the owner is silent, and with CUNET_ERROR_BUSY
// if the signal's record cannot be read.
int cunet_plant_get(struct cunet_plant *plant,
                    const char *signal,
                    double *value);

// Sets a signal as its owner would, an MKY46's input too. The others have it a cycle later.
int cunet_plant_set(struct cunet_plant *plant, const char *signal, double value);

// Runs one command of `cunet console`, such as "mail send controller 0102" or "noise 0.01". It acts
// as the first MKY43 that no firmware has, or as the one that "use NAME" chose. No callback runs
// meanwhile, so let time pass with cunet_plant_run().
//
// `reply` may be NULL. It gets the lines that the console would print. They belong to the plant, and
// last until the next cunet_plant_command(), cunet_plant_misuse() or cunet_plant_close().
int cunet_plant_command(struct cunet_plant *plant,
                        const char *command,
                        const char **reply);

// Takes the referee's list of what the firmware did wrong since the last call. It returns the number
// of entries, at most 100, or a negative error code. So 0 means that all is well.
//
// `list` may be NULL. It gets a line for each entry, which lasts as a command's reply does.
int cunet_plant_misuse(struct cunet_plant *plant,
                       const char **list);

// Finds the chip that is mapped at `base`, and takes it as it is: this only reads. `delay_us` must
// wait for at least that many microseconds. It returns NULL on failure.
//
// The board lives in `storage`, which you own. Keep it in place and leave it alone while you use the
// board. There is nothing to close. Microcontroller only. Interrupt: if alone.
struct cunet_board *cunet_board_attach(struct cunet_storage *storage,
                                       size_t base,
                                       void (*delay_us)(uint32_t microseconds));

// Reads the word at an even byte address, from 0x000 to 0x7FE. Interrupt: at any time.
int cunet_peek(struct cunet_board *board, uint16_t address, uint16_t *word);

// The same as an expression, for a firmware's read macro. After a failure it gives 0xFFFF, as a bus
// without a chip does. Interrupt: at any time.
uint16_t cunet_peek_word(struct cunet_board *board, uint16_t address);

// Writes a word. The driver does not notice a set-up that is changed this way: tell it with
// cunet_resume(). Interrupt: at any time.
int cunet_poke(struct cunet_board *board, uint16_t address, uint16_t word);

// Sets the chip up, and starts it with the safe values in its area. A running chip is stopped
// first. It returns once the station is in RUN, CALL or BREAK. Interrupt: no.
int cunet_start(struct cunet_board *board, const struct cunet_config *config);

// Takes over a chip that is already started with this area and rate, by your own code or before
// the CPU restarted. Memory and waiting mail are kept, and the rest of `config` is applied. For any
// other chip it changes nothing, and gives CUNET_ERROR_NOT_CONFIGURED. Interrupt: if alone.
int cunet_resume(struct cunet_board *board, const struct cunet_config *config);

// Waits until a started station is in RUN. Its neighbours become members three cycles later.
// Interrupt: no.
int cunet_wait_for_run(struct cunet_board *board, uint32_t timeout_us);

// Leaves the network. Memory and the set-up are kept. Interrupt: no.
int cunet_stop(struct cunet_board *board);

// Brings the station back with its safe values after a stop, a reset or a loss of power. `outage`
// gets a CUNET_OUTAGE_ value. If all is well this takes two bus accesses, so call it each time round
// the main loop. It fails while the chip has no power: call it again later. Interrupt: no.
int cunet_recover(struct cunet_board *board,
                  uint32_t *outage);

// Sets the final station of the whole network, 1 to 63, and with it the cycle time. Stations whose
// areas lie past it stop. Interrupt: no.
int cunet_resize(struct cunet_board *board, uint32_t final_station);

// Reads what the station is doing. Interrupt: if alone.
int cunet_status(struct cunet_board *board, struct cunet_station_status *status);

// Reads the addresses that share memory with this station, its own included. Bit n is address n.
// Interrupt: if alone.
int cunet_members(struct cunet_board *board, uint64_t *members);

// Reads the 8 bytes of a block in one piece, however old they are. It does not check the chip.
// Interrupt: if alone.
int cunet_read_block(struct cunet_board *board, uint32_t block, void *data);

// The same, but it fails with CUNET_ERROR_SILENT if the owner's chip has not been heard for three
// cycles, and also if this station is not running. `data` is then unchanged. Interrupt: if alone.
int cunet_read_block_fresh(struct cunet_board *board, uint32_t block, void *data);

// Writes the 8 bytes of an owned block in one piece. Interrupt: if alone.
int cunet_write_block(struct cunet_board *board, uint32_t block, const void *data);

// Reads any bytes of global memory, from `offset` 0 to 511. The part in each block is read in one
// piece. Interrupt: if alone.
int cunet_read(struct cunet_board *board, uint32_t offset, void *data, size_t length);

// Writes owned bytes, and keeps the rest of their blocks. The part in each block is written in one
// piece. Nothing is written unless all the bytes are owned. Interrupt: if alone.
int cunet_write(struct cunet_board *board, uint32_t offset, const void *data, size_t length);

// Sends 1 to 256 bytes, padded with zeros to a multiple of 8. It returns once the destination's chip
// has them. After CUNET_ERROR_TIMEOUT the mail may have arrived. Interrupt: no.
int cunet_send(struct cunet_board *board,
               uint32_t destination,
               const void *data,
               size_t length);

// Takes the oldest waiting mail into `data`, which has `room` bytes. If none is waiting it succeeds
// with a length of 0. After an error the mail is still waiting. Interrupt: if alone.
int cunet_try_receive(struct cunet_board *board,
                      void *data,
                      size_t room,
                      struct cunet_envelope *envelope);

// The same, but it waits for a mail, or fails with CUNET_ERROR_TIMEOUT. Interrupt: no.
int cunet_receive(struct cunet_board *board,
                  void *data,
                  size_t room,
                  struct cunet_envelope *envelope,
                  uint32_t timeout_us);

// Drops the oldest waiting mail unread, if there is one. Interrupt: if alone.
int cunet_discard_mail(struct cunet_board *board);

// Takes the pending events of `line`: 0 for #INT0, or 1 for #INT1. An event that comes meanwhile
// stays pending, and the pin falls again for it. Interrupt: if alone.
int cunet_take_events(struct cunet_board *board, uint32_t line, struct cunet_events *taken);

// The same, but it polls until there is an event, or fails with CUNET_ERROR_TIMEOUT. It also fails
// if the chip is reset or loses power. Interrupt: no.
int cunet_wait_for_events(struct cunet_board *board,
                          uint32_t line,
                          struct cunet_events *taken,
                          uint32_t timeout_us);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* CUNET_H */
