# Runs the app's functions for the native host, one call at a time. It speaks func-worker/1.
use strict;
use warnings;
use Encode qw(decode_utf8 encode_utf8);
use IO::Socket::INET;
use JSON::PP;
use Socket qw(IPPROTO_TCP TCP_NODELAY);

my $json = JSON::PP->new->utf8->allow_nonref;
my $text = JSON::PP->new->allow_nonref;
my %functions;

my $host = IO::Socket::INET->new('127.0.0.1:' . delete $ENV{FUNC_WORKER_PORT}) or die "cannot reach the host: $@\n";
$host->setsockopt(IPPROTO_TCP, TCP_NODELAY, 1);
binmode $host;
print $host delete $ENV{FUNC_WORKER_TOKEN};
$| = 1;

sub take {
    my ($length, $bytes) = (shift, '');
    exit 0 if (read($host, $bytes, $length) // -1) != $length;
    return $bytes;
}

sub send_message {
    my $body = $json->encode({@_});
    print $host pack('VV', length $body, 0) . $body;
}

sub from_data {
    my ($data, $attachment) = @_;
    return undef unless $data;
    my ($kind, $value) = %$data;
    return $text->decode($value)                                                      if $kind eq 'json';
    return substr($attachment, $value->[0], $value->[1])                              if $kind eq 'bytes';
    return { %$value, body => from_data({ bytes => $value->{body} }, $attachment) } if $kind eq 'request';
    return $value;
}

sub to_data {
    my $value = shift;
    return undef unless defined $value;
    return ref $value ? { json => $text->encode($value) } : { string => "$value" };
}

# A script that does not load takes only its own function with it.
sub load {
    my $function = shift;
    my $script   = encode_utf8("$function->{directory}/run.pl");
    my $code     = do $script;
    return { %$function, error => decode_utf8($@ || "$script must exist, and end in a sub") } if ref $code ne 'CODE';
    my $answers_http = grep { lc $_->{type} eq 'http' && $_->{name} eq '$return' } @{ $function->{bindings} };
    $functions{ $function->{name} } = { code => $code, answers_http => $answers_http };
    return $function;
}

sub invoke {
    my ($call, $attachment) = @_;
    my $function = $functions{ $call->{function} };
    my $log      = sub { send_message(log => { level => 'information', message => "@_", id => $call->{id} }) };
    my $returned;
    my $succeeded = eval {
        my %inputs = map { $_ => from_data($call->{inputs}{$_}, $attachment) } keys %{ $call->{inputs} };
        $returned = to_data(scalar $function->{code}->(\%inputs, $log));
        1;
    };
    return { id => $call->{id}, error => "$@" } unless $succeeded;
    return { id => $call->{id}, returned => $function->{answers_http} ? { response => { body => $returned } } : $returned };
}

while (1) {
    my ($length, $attached) = unpack 'VV', take(8);
    my $message    = $json->decode(take($length));
    my $attachment = take($attached);
    if (my $start = $message->{start}) {
        unshift @INC, encode_utf8("$start->{scriptRoot}/lib");
        send_message(loaded => { functions => [ map { load($_) } @{ $start->{functions} } ] });
    }
    elsif (my $call = $message->{invoke}) {
        send_message(result => invoke($call, $attachment));
    }
}
