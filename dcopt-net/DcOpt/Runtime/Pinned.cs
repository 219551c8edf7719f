using System.Buffers;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>Memory at a fixed address for as long as this object lives: the caller's own, never a copy.</summary>
internal sealed unsafe class Pinned<T>
    where T : unmanaged
{
    private MemoryHandle handle;

    public Pinned(T* address, long length, object? owner = null)
    {
        Require.That(address != null || length == 0, "A data pointer must not be null.");
        Address = address;
        Length = length;
        Owner = owner;
    }

    public Pinned(ReadOnlyMemory<T> memory)
    {
        handle = memory.Pin();
        Address = (T*)handle.Pointer;
        Length = memory.Length;
    }

    public Pinned(T[,] array)
    {
        var pin = GCHandle.Alloc(array, GCHandleType.Pinned);
        handle = new MemoryHandle((void*)pin.AddrOfPinnedObject(), pin);
        Address = (T*)handle.Pointer;
        Length = array.LongLength;
    }

    ~Pinned() => handle.Dispose();

    public T* Address { get; }

    public long Length { get; }

    /// <summary>What keeps unmanaged memory from being freed.</summary>
    public object? Owner { get; }
}
