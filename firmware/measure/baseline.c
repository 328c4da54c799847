/* The plainest correct C for an MKY43 on a 16-bit bus: what the driver is measured against. */
#include <stdint.h>

extern volatile uint16_t CHIP[];
extern void wait_for_chip(void);

#define AT(address) (CHIP + (address) / 2)
#define MSB   AT(0x200)
#define RHCR0 AT(0x338)
#define WHCR0 AT(0x33C)
#define MESR  AT(0x344)
#define MSCR  AT(0x346)
#define MR0CR AT(0x348)
#define RHPB0 AT(0x370)
#define WHPB0 AT(0x380)
#define MRB0  AT(0x400)

#define SEND 0x4000
#define ERR  0x8000
#define RDY  0x0040
#define RCV  0x0080

struct area {
    uint8_t first, blocks;
};

void c_block_read(unsigned block, uint16_t data[4])
{
    *RHCR0 = block;
    data[0] = RHPB0[0];
    data[1] = RHPB0[1];
    data[2] = RHPB0[2];
    data[3] = RHPB0[3];
}

/* The chip drops a write to a foreign block without a word. */
void c_block_write(unsigned block, const uint16_t data[4])
{
    WHPB0[0] = data[0];
    WHPB0[1] = data[1];
    WHPB0[2] = data[2];
    WHPB0[3] = data[3];
    *WHCR0 = block;
}

/* Returns 0 for a foreign block. */
int c_block_write_checked(const struct area *own, unsigned block, const uint16_t data[4])
{
    if (block - own->first >= own->blocks)
        return 0;
    c_block_write(block, data);
    return 1;
}

/* Sends `pieces` of 8 bytes. Returns 0, the chip's error bits, or -1 for a bad size. */
int c_send(unsigned destination, const uint16_t *data, unsigned pieces)
{
    if (pieces < 1 || pieces > 32)
        return -1;
    while (*MSCR & SEND)
        wait_for_chip();
    *MESR = 0;
    for (unsigned i = 0; i < pieces * 4; i++)
        MSB[i] = data[i];
    uint16_t control = destination << 8 | pieces;
    *MSCR = control;
    *MSCR = control | SEND;
    while (*MSCR & SEND)
        wait_for_chip();
    return *MSCR & ERR ? *MESR : 0;
}

/* Takes a mail of up to `room` bytes. Returns its length, 0 for none, or -1 if it does not fit. */
int c_receive(uint16_t *data, unsigned room, uint8_t *source)
{
    uint16_t control = *MR0CR;
    if (!(control & RCV))
        return 0;
    unsigned pieces = control & 0x3F;
    if (pieces * 8 > room)
        return -1;
    for (unsigned i = 0; i < pieces * 4; i++)
        data[i] = MRB0[i];
    *source = control >> 8 & 0x3F;
    *MR0CR = RDY;
    return pieces * 8;
}
