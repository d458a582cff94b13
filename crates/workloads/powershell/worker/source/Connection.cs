using System.Buffers.Binary;
using System.Net;
using System.Net.Sockets;

namespace Func.Worker;

sealed record Frame(JObject Message, byte[] Attachment);

/// <summary>The frames of <c>func-worker/1</c>. One thread receives, and any may send.</summary>
sealed class Connection
{
    const int HeaderLength = 8;

    readonly NetworkStream stream;
    readonly BufferedStream incoming;

    public Connection()
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        socket.Connect(IPAddress.Loopback, int.Parse(TakeVariable("FUNC_WORKER_PORT")));
        stream = new NetworkStream(socket);
        incoming = new BufferedStream(stream, 1 << 16);
        stream.Write(Encoding.UTF8.GetBytes(TakeVariable("FUNC_WORKER_TOKEN")));
    }

    /// <summary>The next frame, or null once the host has gone.</summary>
    public Frame? Receive()
    {
        try
        {
            var header = Read(HeaderLength);
            var json = Encoding.UTF8.GetString(Read(BinaryPrimitives.ReadInt32LittleEndian(header)));
            var attachment = Read(BinaryPrimitives.ReadInt32LittleEndian(header.AsSpan(4)));
            var reader = new JsonTextReader(new StringReader(json))
            {
                DateParseHandling = DateParseHandling.None,
                MaxDepth = null,
            };
            return new Frame(JObject.Load(reader), attachment);
        }
        catch (IOException)
        {
            return null;
        }
    }

    public void Send(string kind, JObject content, MemoryStream? attachment = null)
    {
        var json = new JObject { [kind] = content }.ToString(Formatting.None);
        var (jsonLength, binaryLength) = (Encoding.UTF8.GetByteCount(json), (int)(attachment?.Length ?? 0));
        var frame = new byte[HeaderLength + jsonLength + binaryLength];
        BinaryPrimitives.WriteInt32LittleEndian(frame, jsonLength);
        BinaryPrimitives.WriteInt32LittleEndian(frame.AsSpan(4), binaryLength);
        Encoding.UTF8.GetBytes(json, 0, json.Length, frame, HeaderLength);
        attachment?.GetBuffer().AsSpan(0, binaryLength).CopyTo(frame.AsSpan(HeaderLength + jsonLength));
        lock (stream)
        {
            try
            {
                stream.Write(frame);
            }
            catch (IOException)
            {
                // The host has gone, which the receiving thread sees too.
            }
        }
    }

    byte[] Read(int length)
    {
        var bytes = new byte[length];
        incoming.ReadExactly(bytes);
        return bytes;
    }

    static string TakeVariable(string name)
    {
        var value = Environment.GetEnvironmentVariable(name) ?? "";
        Environment.SetEnvironmentVariable(name, null);
        return value;
    }
}

static class Fields
{
    /// <summary>A string field, which is empty if it is null or absent.</summary>
    public static string Text(this JToken owner, string name) => owner[name]?.ToString() ?? "";
}
