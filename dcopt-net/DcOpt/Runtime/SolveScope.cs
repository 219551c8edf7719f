using System.Buffers;
using System.Diagnostics;

namespace DcOpt;

/// <summary>The threads and time of the solve on this thread. Long loops call <see cref="ShouldStop"/>.</summary>
internal sealed class SolveScope : IDisposable
{
    // The host is asked for signals at most this often.
    private const double PollSeconds = 0.05;

    // Arrays of at least this length come from the pool, up to so many entries in one solve.
    private const int MinPooledLength = 1 << 13;
    private const long MaxBorrowed = 1 << 23;

    [ThreadStatic]
    private static SolveScope? current;

    private readonly SolveScope? outer = current;
    private readonly long start = Stopwatch.GetTimestamp();
    private readonly int threads;
    private readonly double maxSeconds;
    private readonly Action? poll;
    private readonly CancellationToken cancellation;
    private readonly List<double[]> borrowed = [];
    private double nextPoll = PollSeconds;
    private long borrowedLength;

    /// <summary>Enters a scope. The poll lets a host look for signals; it throws to end the solve.</summary>
    public SolveScope(int threads, double maxSeconds, Action? poll, CancellationToken cancellation)
    {
        this.threads = threads;
        this.maxSeconds = maxSeconds;
        this.poll = poll;
        this.cancellation = cancellation;
        current = this;
    }

    public static int Threads => current?.threads ?? Workers.DefaultThreads;

    public static double Seconds => current is null ? 0 : Stopwatch.GetElapsedTime(current.start).TotalSeconds;

    public static double SecondsLeft => (current?.maxSeconds ?? double.PositiveInfinity) - Seconds;

    /// <summary>The host's poll, for a scope within this one on the same thread.</summary>
    public static Action? Poll => current?.poll;

    /// <summary>Throws if the solve was cancelled; true once its time is up.</summary>
    public static bool ShouldStop()
    {
        if (current is not { } scope)
            return false;
        scope.cancellation.ThrowIfCancellationRequested();
        double seconds = Seconds;
        if (seconds >= scope.nextPoll)
        {
            scope.nextPoll = seconds + PollSeconds;
            scope.poll?.Invoke();
        }

        return seconds >= scope.maxSeconds;
    }

    /// <summary>For work that cannot be left half done: it may be cancelled, but not timed out.</summary>
    public static void ThrowIfCancelled() => ShouldStop();

    /// <summary>
    /// An array of at least this length and of any contents, until the solve ends. Large ones come from a pool,
    /// because touching fresh pages can cost more than the arithmetic done in them.
    /// </summary>
    public static double[] Borrow(int length)
    {
        if (length < MinPooledLength || current is not { } scope || scope.borrowedLength + length > MaxBorrowed)
            return GC.AllocateUninitializedArray<double>(length);
        scope.borrowed.Add(ArrayPool<double>.Shared.Rent(length));
        scope.borrowedLength += scope.borrowed[^1].Length;
        return scope.borrowed[^1];
    }

    public void Dispose()
    {
        borrowed.ForEach(array => ArrayPool<double>.Shared.Return(array));
        borrowed.Clear();
        current = outer;
    }
}
