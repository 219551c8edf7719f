using System.Runtime.CompilerServices;

namespace DcOpt.Native;

/// <summary>
/// Collects the last solve's work arrays before the next begins. Little else lives in this heap, so that is quick,
/// and the next solve then reuses warm pages where it would have had to fault in fresh ones.
/// </summary>
internal static class Garbage
{
    private const long Worthwhile = 3 << 18, Large = 1 << 25;

    private static long collectedAt;

    public static void CollectIfWorthwhile()
    {
        // A .NET host's heap is not ours to manage.
        long fresh = RuntimeFeature.IsDynamicCodeSupported ? 0 : GC.GetTotalAllocatedBytes() - Interlocked.Read(ref collectedAt);
        if (fresh < Worthwhile)
            return;
        Interlocked.Add(ref collectedAt, fresh);
        GC.Collect(fresh < Large ? 1 : 2);
    }
}
