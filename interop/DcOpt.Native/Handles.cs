using System.Collections.Concurrent;

namespace DcOpt.Native;

/// <summary>Handles are keys, not addresses, so a stale or invented one is an error and never a crash.</summary>
internal static class Handles
{
    private static readonly ConcurrentDictionary<long, object> Live = new();
    private static long last;

    public static long Add(object target)
    {
        long handle = Interlocked.Increment(ref last);
        Live[handle] = target;
        return handle;
    }

    public static T Get<T>(long handle, string name)
    {
        if (!Live.TryGetValue(handle, out object? target))
            throw Invalid($"{name} is not a live handle.");
        if (target is not T wanted)
            throw Invalid($"{name} must be a {typeof(T).Name}, got {target.GetType().Name}.");
        return wanted;
    }

    public static void Release(long handle)
    {
        if (!Live.TryRemove(handle, out _))
            throw Invalid("handle is not a live handle.");
    }

    public static InterfaceException Invalid(string message) => new(Code.InvalidHandle, message);
}
