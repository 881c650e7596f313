/* Makes the allocation with this number, counted from 1 over all threads, return NULL. */
void fail_allocation(long number);

long allocations_made(void);
