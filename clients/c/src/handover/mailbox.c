#include "handover/mailbox.h"

const char *simstop__error_text(const struct mailbox *mailbox)
{
    return mailbox->error_code ? mailbox->error.text : "";
}

void simstop__lock(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
}

void simstop__unlock(struct mailbox *mailbox)
{
    pthread_mutex_unlock(&mailbox->lock);
}

void simstop__wait(struct mailbox *mailbox)
{
    pthread_cond_wait(&mailbox->changed, &mailbox->lock);
}

void simstop__notify(struct mailbox *mailbox)
{
    pthread_cond_broadcast(&mailbox->changed);
}

void simstop__stop(struct mailbox *mailbox, const struct failure *failure)
{
    simstop__mark_stopped(mailbox, failure);
    simstop__notify(mailbox);
}

void simstop__mark_stopped(struct mailbox *mailbox, const struct failure *failure)
{
    if (failure && !mailbox->error_code) {
        mailbox->error = *failure;
        mailbox->error_code = failure->code;
    }
    mailbox->stopped = true;
}

void simstop__mailbox_free(struct mailbox *mailbox)
{
    simstop__free_boundaries(mailbox->feeds.first_boundary);
    simstop__free_warnings(&mailbox->warnings);
    protobuf_c_message_free_unpacked(mailbox->assignment.reply, NULL);
    pthread_cond_destroy(&mailbox->changed);
    pthread_mutex_destroy(&mailbox->lock);
}
