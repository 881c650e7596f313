#include "connection/tls.h"

#include "basics/text.h"
#include "simstop.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <unistd.h>

static const unsigned char ALPN[] = {2, 'h', '2'};

/* HTTP/2 forbids the other ciphers of TLS 1.2. */
static const char CIPHERS[] = "ECDHE+AESGCM:ECDHE+CHACHA20";

static const char *last_reason(void)
{
    const char *reason = ERR_reason_error_string(ERR_peek_error());
    return reason ? reason : "no reason given";
}

static bool fail_setup(struct failure *failure)
{
    return simstop__fail(failure, SIMSTOP_ERROR_SYSTEM, "cannot set up TLS: %s", last_reason());
}

/* ---- Whom to trust ---- */

static bool load_authorities(SSL_CTX *context, const char *ca_file, struct failure *failure)
{
    if (!ca_file)
        return SSL_CTX_set_default_verify_paths(context) || fail_setup(failure);
    if (SSL_CTX_load_verify_locations(context, ca_file, NULL))
        return true;
    char cause[128] = "it holds no PEM certificate";
    if (access(ca_file, R_OK) < 0)
        simstop__describe_errno(cause, sizeof cause, errno);
    return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                         "cannot use the CA file (SIMSTOP_CA_FILE) %s: %s", ca_file, cause);
}

static bool configure(SSL_CTX *context)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE);
    /* Or a peer that sent nothing but tickets could hold off the timeout. */
    SSL_CTX_clear_mode(context, SSL_MODE_AUTO_RETRY);
    return SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) &&
           SSL_CTX_set_cipher_list(context, CIPHERS) &&
           SSL_CTX_set_alpn_protos(context, ALPN, sizeof ALPN) == 0;
}

bool simstop__tls_init(struct tls *tls, const struct address *address, const char *ca_file,
                       struct failure *failure)
{
    *tls = (struct tls){.address = address};
    if (!address->tls)
        return true;
    /* A run may still be open, or be closing, while the exit handlers run. */
    if (OPENSSL_init_ssl(OPENSSL_INIT_NO_ATEXIT, NULL))
        tls->context = SSL_CTX_new(TLS_client_method());
    bool ready = tls->context && configure(tls->context)
                     ? load_authorities(tls->context, ca_file, failure)
                     : fail_setup(failure);
    ERR_clear_error(); /* This thread's errors are the simulator's too. */
    return ready;
}

static bool expect_host(SSL *connection, const struct address *address)
{
    char host[sizeof address->host];
    strcpy(host, address->host);
    host[strcspn(host, "%")] = '\0'; /* No certificate names an IPv6 zone. */
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(connection), host))
        return true; /* SNI is for names only. */
    SSL_set_hostflags(connection, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return SSL_set1_host(connection, host) && SSL_set_tlsext_host_name(connection, host);
}

/* ---- Failures ---- */

/* Returns whether the call that gave `result` has only to be repeated, or has lost the connection.
 * If neither, the peer has broken the rules of TLS. */
static bool is_transient(struct tls *tls, int result, struct failure *failure)
{
    int number = errno;
    int error = SSL_get_error(tls->connection, result);
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return true;
    bool cut_short = false;
#ifdef SSL_R_UNEXPECTED_EOF_WHILE_READING
    cut_short = ERR_GET_REASON(ERR_peek_error()) == SSL_R_UNEXPECTED_EOF_WHILE_READING;
#endif
    if (error == SSL_ERROR_SSL && !cut_short)
        return false;
    if (error == SSL_ERROR_SYSCALL && number)
        simstop__fail_errno(failure, SIMSTOP_ERROR_UNAVAILABLE, "the connection broke", number);
    else
        simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE, "it closed the connection");
    return true;
}

static const char *explain_distrust(long verdict)
{
    switch (verdict) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
        return "has expired; renew it, or check this machine's clock";
    case X509_V_ERR_CERT_NOT_YET_VALID:
        return "is not valid yet; check this machine's clock";
    case X509_V_ERR_HOSTNAME_MISMATCH:
    case X509_V_ERR_IP_ADDRESS_MISMATCH:
        return "is for another host name; use that name in the address";
    default:
        return "is not trusted; set SIMSTOP_CA_FILE to that of the authority that signed it";
    }
}

static void fail_handshake(const struct tls *tls, struct failure *failure)
{
    long verdict = SSL_get_verify_result(tls->connection);
    int reason = ERR_GET_REASON(ERR_peek_error());
    if (verdict != X509_V_OK)
        simstop__fail(failure, SIMSTOP_ERROR_USAGE, "its certificate %s (%s)",
                      explain_distrust(verdict), X509_verify_cert_error_string(verdict));
    else if (reason == SSL_R_WRONG_VERSION_NUMBER || reason == SSL_R_PACKET_LENGTH_TOO_LONG)
        simstop__fail(failure, SIMSTOP_ERROR_USAGE, "it does not speak TLS; leave out tls://");
    else
        simstop__fail(failure, SIMSTOP_ERROR_PROTOCOL, "the TLS handshake failed (%s)",
                      last_reason());
}

/* ---- A connection ---- */

/* SSL_get_error reads both. */
static void forget_errors(void)
{
    ERR_clear_error();
    errno = 0;
}

/* OpenSSL writes without MSG_NOSIGNAL. That is safe here: SIGPIPE goes to the thread that wrote,
 * which is the courier, and it blocks all signals for life. */
static bool begin(struct tls *tls, int socket)
{
    tls->connection = SSL_new(tls->context);
    return tls->connection && SSL_set_fd(tls->connection, socket) &&
           expect_host(tls->connection, tls->address);
}

bool simstop__tls_shake_hands(struct tls *tls, int socket, struct failure *failure)
{
    if (!tls->connection && !begin(tls, socket))
        return fail_setup(failure);
    forget_errors();
    int result = SSL_connect(tls->connection);
    tls->wants_to_write = SSL_want_write(tls->connection);
    if (result != 1) {
        if (!is_transient(tls, result, failure))
            fail_handshake(tls, failure);
        return false;
    }
    const unsigned char *protocol;
    unsigned length;
    SSL_get0_alpn_selected(tls->connection, &protocol, &length);
    return (length == ALPN[0] && memcmp(protocol, ALPN + 1, length) == 0) ||
           simstop__fail(failure, SIMSTOP_ERROR_PROTOCOL, "it does not offer HTTP/2 over TLS");
}

/* A damaged record ends this connection, but says nothing about the next. */
static void check_transfer(struct tls *tls, int result, struct failure *failure)
{
    if (result != 1 && !is_transient(tls, result, failure))
        simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE, "TLS failed: %s", last_reason());
}

size_t simstop__tls_receive(struct tls *tls, void *bytes, size_t size, struct failure *failure)
{
    size_t done = 0;
    forget_errors();
    check_transfer(tls, SSL_read_ex(tls->connection, bytes, size, &done), failure);
    tls->wants_to_write = SSL_want_write(tls->connection);
    return done;
}

size_t simstop__tls_send(struct tls *tls, const void *bytes, size_t size, struct failure *failure)
{
    size_t done = 0;
    forget_errors();
    check_transfer(tls, SSL_write_ex(tls->connection, bytes, size, &done), failure);
    return done;
}

void simstop__tls_disconnect(struct tls *tls)
{
    SSL_free(tls->connection);
    tls->connection = NULL;
    tls->wants_to_write = false;
}

void simstop__tls_free(struct tls *tls)
{
    SSL_CTX_free(tls->context);
}
