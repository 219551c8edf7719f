using System.Runtime.CompilerServices;

namespace DcOpt.Native;

/// <summary>
/// Collects the last solve's work arrays before the next begins. Little else lives in this heap, so that is quick,
/// and the next solve then reuses warm pages where it would have had to fault in fresh ones.
/// </summary>
internal static class Garbage
{
    // Fewer bytes than this since the last collection are not worth another.
    private const long LeastBytes = 768 * 1024;

    // From this many on, the oldest generation is collected too, because it holds the large arrays.
    private const long BytesForFullCollection = 32 * 1024 * 1024;

    // After a solve that has used this many, they go back to the system before the caller copies the result.
    private const long BytesToRelease = 200 * 1024 * 1024;

    private static long collectedAt;
    private static bool hasAdvised;

    public static void CollectIfWorthwhile()
    {
        // A .NET host's heap is not ours to manage.
        if (RuntimeFeature.IsDynamicCodeSupported)
            return;
        if (!hasAdvised)
            HugePages.Advise();
        hasAdvised = true;
        long fresh = GC.GetTotalAllocatedBytes() - Interlocked.Read(ref collectedAt);
        if (fresh < LeastBytes)
            return;
        Interlocked.Add(ref collectedAt, fresh);
        GC.Collect(fresh < BytesForFullCollection ? 1 : 2);
        HugePages.Advise();
    }

    public static void ReleaseIfLarge()
    {
        if (RuntimeFeature.IsDynamicCodeSupported || GC.GetTotalMemory(forceFullCollection: false) < BytesToRelease)
            return;
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }
}
