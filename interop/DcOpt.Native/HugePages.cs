using System.Runtime.InteropServices;

namespace DcOpt.Native;

/// <summary>
/// Asks Linux to back this library's heap with huge pages, as NumPy does for its large arrays. Faulting in an array of
/// small pages costs more than most of what a solve does with it. Small objects are committed in steps below the size
/// of a huge page, so they take no more memory than before.
/// </summary>
internal static unsafe class HugePages
{
    private const int AdviseHugePages = 14;
    private const nuint HugePageSize = 2 << 20;

    private static readonly delegate* unmanaged<nuint, nuint, int, int> Madvise = FindMadvise();

    // The heap grows upward from its first objects, so half of its reserved range from there surely lies within it.
    private static readonly nuint Start = AddressOfNewObject() / HugePageSize * HugePageSize;
    private static readonly nuint Length = ReservedRange() / 2 / HugePageSize * HugePageSize;

    /// <summary>The advice is lost where the collector gives memory back, so it has to be repeated.</summary>
    public static void Advise()
    {
        // A refusal only leaves the pages small.
        if (Madvise is not null && Length > 0)
            _ = Madvise(Start, Length, AdviseHugePages);
    }

    private static delegate* unmanaged<nuint, nuint, int, int> FindMadvise()
    {
        nint address = 0;
        if (OperatingSystem.IsLinux())
            NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out address);
        return (delegate* unmanaged<nuint, nuint, int, int>)address;
    }

    private static nuint AddressOfNewObject()
    {
        fixed (byte* first = GC.AllocateArray<byte>(1))
            return (nuint)first;
    }

    private static nuint ReservedRange() =>
        GC.GetConfigurationVariables().GetValueOrDefault("GCRegionRange") is long range ? (nuint)range : 0;
}
