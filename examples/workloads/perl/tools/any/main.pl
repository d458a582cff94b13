# A whole stack with no SDK: it speaks the workload protocol itself, with Perl's core modules.
use strict;
use warnings;
use Encode qw(decode_utf8 encode_utf8);
use JSON::PP;

my $json = JSON::PP->new->utf8->canonical;
my $payload;

my $HTTP_SCRIPT = <<'PERL';
use strict;
use warnings;

# The last value of this file is the function. It gets its inputs by name.
sub {
    my ($inputs, $log) = @_;
    my $name = $inputs->{request}{query}{name} // 'world';
    $log->("Greeting $name");
    return "Hello, $name!";
};
PERL

my %handlers = (
    'initialize' => sub {
        $payload = shift->{package}{directory};
        return {
            protocolVersion => 1,
            name            => 'perl',
            capabilities    => {
                initializer => { stacks  => [ { id => 'perl', displayName => 'Perl' } ] },
                detector    => { markers => [ 'cpanfile', '*/run.pl' ] },
                templates   => {},
                worker      => {},
                pack        => { options => [ { name => 'list', type => 'flag', description => 'Write no zip' } ] },
            },
        };
    },

    # It is asked only when a marker matches, or by the check.
    'project/detect' => sub {
        my $project = encode_utf8(shift->{directory});
        opendir(my $entries, $project) or return { confidence => 'no' };
        my $is_perl = -e "$project/cpanfile" || grep { !/^\./ && -e "$project/$_/run.pl" } readdir $entries;
        return { confidence => $is_perl ? 'yes' : 'no' };
    },
    'project/init' => sub {
        return plan(
            'host.json'           => pretty({ version => '2.0' }),
            'local.settings.json' => pretty({ Values  => { FUNCTIONS_WORKER_RUNTIME => 'perl' } }),
            'cpanfile'            => "requires 'perl', '5.014';\n",
            '.gitignore'          => "local.settings.json\n",
        );
    },
    'templates/list'   => sub { return { templates => [ { id => 'http', description => 'Answers a request' } ] } },
    'templates/create' => sub {
        my $name     = shift->{name};
        my @bindings = (
            { name => 'request', type => 'httpTrigger', direction => 'in', authLevel => 'anonymous' },
            { name => '$return', type => 'http',        direction => 'out' },
        );
        return plan("$name/function.json" => pretty({ bindings => \@bindings }), "$name/run.pl" => $HTTP_SCRIPT);
    },
    'worker/prepare' => sub {
        return {
            workerRuntime => 'perl',
            scriptRoot    => shift->{directory},
            worker => { protocol => 'func-worker/1', command => decode_utf8($^X), args => ["$payload/worker.pl"] },
            watch  => { include  => [ '**/*.pl', '**/*.pm', '*/function.json', 'host.json' ] },
        };
    },

    # func makes the zip, so .funcignore applies and the settings stay out.
    'pack/run' => sub { return { folder => shift->{directory} } },
    'shutdown' => sub { return undef },
);

sub pretty { return JSON::PP->new->canonical->indent->indent_length(2)->space_after->encode(shift) }

sub plan {
    my %files = @_;
    return { files => [ map { { path => $_, content => $files{$_} } } sort keys %files ] };
}

sub receive {
    my $length;
    while (my $line = <STDIN>) {
        $length = $1 if $line =~ /^Content-Length: *(\d+)/i;
        next unless defined $length && $line eq "\r\n";
        my $body;
        return read(STDIN, $body, $length) == $length ? $json->decode($body) : undef;
    }
    return undef;
}

binmode $_ for \*STDIN, \*STDOUT;
$| = 1;
while (my $request = receive()) {
    next unless exists $request->{id};
    my $handler = $handlers{ $request->{method} };
    my %outcome = $handler
        ? (result => scalar $handler->($request->{params}))
        : (error => { code => -32601, message => "no method `$request->{method}`" });
    my $body = $json->encode({ jsonrpc => '2.0', id => $request->{id}, %outcome });
    print 'Content-Length: ', length $body, "\r\n\r\n", $body;
    last if $request->{method} eq 'shutdown';
}
