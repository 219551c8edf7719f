namespace DcOpt;

/// <summary>
/// Refuses work that cannot fit. Pages are promised before they are touched, so without this check the system
/// would end the process instead of failing an allocation.
/// </summary>
internal static class MemoryBudget
{
    // A quasi-Newton engine, its memory and the certificate hold about this many vectors.
    private const int VectorsInASolve = 40;

    private const long BytesInMebibyte = 1 << 20;

    private static readonly long Available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    public static void RequireVectors(long size) => Require(VectorsInASolve * size);

    public static void Require(long numbers)
    {
        if (Available <= 0 || numbers <= Available / sizeof(double))
            return;
        long needed = numbers / (BytesInMebibyte / sizeof(double)) + 1;
        throw new InsufficientMemoryException(
            $"This needs about {needed} MiB of work space, but {Available / BytesInMebibyte} MiB are available.");
    }
}
