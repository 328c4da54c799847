/* The simulator's own calls: interrupts, timers, signals and the referee. */
#include <pthread.h>

#include "fixture.h"

static uint64_t now(void)
{
    uint64_t time;
    OK(cunet_plant_time(plant, &time));
    return time;
}

static void count_alarm(void *count)
{
    OK(cunet_poke(board, 0x360, 0x0001));
    ++*(int *)count;
}

static void join_with_an_alarm(void)
{
    cunet_config config = config_of(0, 2);
    config.lines[0].events = CUNET_EVENT_ALARM;
    join_with(config);
}

/* With a final station of 4 at 12 Mbps, a cycle takes 183 us. */
static void an_interrupt_comes_in_every_cycle_unless_it_is_masked(void)
{
    int count = 0;
    join_with_an_alarm();
    OK(cunet_plant_on_interrupt(board, 0, count_alarm, &count));
    OK(cunet_plant_run(plant, 1));
    CHECK(count == 1);
    OK(cunet_plant_run(plant, 1830));
    CHECK(count == 11);
    for (uint64_t end = now() + 1830000; now() < end;)
        cunet_peek_word(board, 0);
    CHECK(count == 21);

    OK(cunet_plant_mask_interrupts(board, 1));
    OK(cunet_plant_run(plant, 1830));
    CHECK(count == 21);
    OK(cunet_plant_mask_interrupts(board, 0));
    CHECK(count == 22);
    OK(cunet_plant_on_interrupt(board, 0, NULL, NULL));
    OK(cunet_plant_run(plant, 1830));
    CHECK(count == 22);
}

static void take_events(void *result)
{
    cunet_events taken;
    *(int *)result = cunet_take_events(board, 0, &taken);
}

static void a_driver_call_that_interrupts_another_is_refused(void)
{
    int result = 1;
    const char *list;
    join_with_an_alarm();
    OK(cunet_plant_on_interrupt(board, 0, take_events, &result));
    OK(cunet_plant_run(plant, 1000));
    CHECK(result == CUNET_OK);
    OK(cunet_send(board, 2, "Hi", 2));
    CHECK(result == CUNET_ERROR_CONTEXT);
    CHECK(cunet_plant_misuse(plant, &list) == 1 && strstr(list, "mask the interrupt"));
}

static void note_time(void *time)
{
    *(uint64_t *)time = now();
}

static void timers_run_at_their_time_even_in_a_busy_loop(void)
{
    uint64_t start = now(), early = 0, late = 0;
    OK(cunet_plant_after(plant, 300, note_time, &late));
    OK(cunet_plant_after(plant, 100, note_time, &early));
    OK(cunet_plant_run(plant, 200));
    CHECK(early == start + 100000 && late == 0 && now() == start + 200000);
    while (late == 0)
        cunet_peek_word(board, 0x366);
    CHECK(late >= start + 300000 && late < start + 300089);
}

static void close_both(void *unused)
{
    (void)unused;
    cunet_board_close(board);
    CHECK(last_failure_is(CUNET_ERROR_CONTEXT, "callback"));
    cunet_plant_close(plant);
}

/* The interrupted call would otherwise go on in freed memory. */
static void a_callback_closes_nothing(void)
{
    join();
    OK(cunet_plant_after(plant, 10, close_both, NULL));
    OK(cunet_send(board, 2, "Hi", 2));
    CHECK(last_failure_is(CUNET_ERROR_CONTEXT, "callback"));
    CHECK(replies("mail recv", "4869"));
}

static void a_station_without_firmware_comes_back_by_itself(void)
{
    double value;
    join();
    OK(cunet_plant_set(plant, "full", 1));
    OK(cunet_plant_set(plant, "panel.mode", 1));
    OK(cunet_plant_unplug(plant, "panel"));
    OK(cunet_plant_run(plant, 20000));
    FAILS(cunet_plant_get(plant, "mode", &value), CUNET_ERROR_SILENT, "panel");
    OK(cunet_plant_plug(plant, "panel"));
    OK(cunet_plant_run(plant, 50000));
    CHECK(signal_value("mode") == 1 && signal_value("full") == 1);
}

static void a_firmware_that_boots_slowly_still_finds_its_only_neighbour(void)
{
    OK(cunet_plant_unplug(plant, "valves"));
    OK(cunet_plant_run(plant, 100000));
    join();
    OK(cunet_plant_run(plant, 20000));
    CHECK(signal_value("mode") == 0);
}

static void the_referee_lists_what_a_macro_would_ignore(void)
{
    const char *list;
    join();
    OK(cunet_poke(board, 0x010, 1));
    CHECK(cunet_peek_word(board, 0x367) == 0xFFFF);
    OK(cunet_plant_command(plant, "status", NULL));
    CHECK(cunet_plant_misuse(plant, &list) == 2);
    CHECK(strstr(list, "controller") && strstr(list, "block 2 is not owned") && strstr(list, "0x367"));
    for (int turn = 0; turn < 200; turn++)
        cunet_peek_word(board, 0x390);
    CHECK(cunet_plant_misuse(plant, NULL) == 100);
}

static void *use_from_another_thread(void *unused)
{
    FAILS(cunet_plant_run(plant, 1), CUNET_ERROR_CONTEXT, "thread");
    FAILS(cunet_poke(board, 0, 0), CUNET_ERROR_CONTEXT, "thread");
    FAILS(cunet_stop(board), CUNET_ERROR_CONTEXT, "thread");
    return unused;
}

static void another_thread_is_refused(void)
{
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, use_from_another_thread, NULL));
    CHECK(!pthread_join(thread, NULL));
}

int main(void)
{
    run_test(an_interrupt_comes_in_every_cycle_unless_it_is_masked);
    run_test(a_driver_call_that_interrupts_another_is_refused);
    run_test(timers_run_at_their_time_even_in_a_busy_loop);
    run_test(a_callback_closes_nothing);
    run_test(a_station_without_firmware_comes_back_by_itself);
    run_test(a_firmware_that_boots_slowly_still_finds_its_only_neighbour);
    run_test(the_referee_lists_what_a_macro_would_ignore);
    run_test(another_thread_is_refused);
    return 0;
}
