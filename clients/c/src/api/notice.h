/* The one thing that the library prints. */
#ifndef SIMSTOP_NOTICE_H
#define SIMSTOP_NOTICE_H

/* Says that no server is configured, unless this process has said so already. */
void simstop__give_notice(void);

#endif
