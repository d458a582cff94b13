# Answers func's handshake and one command, so that the stored package needs no SDK.
for result in '{"protocolVersion":1,"name":"kept","capabilities":{"commands":[{"name":"kept"}]}}' '{"exitCode":7}'; do
    read -r _ length && read -r _ || exit
    id=$(head -c "${length%?}" | sed 's/.*"id":\([0-9]*\),"method.*/\1/')
    body="{\"jsonrpc\":\"2.0\",\"id\":$id,\"result\":$result}"
    printf 'Content-Length: %d\r\n\r\n%s' "${#body}" "$body"
done
