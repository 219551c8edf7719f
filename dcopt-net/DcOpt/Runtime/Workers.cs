using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace DcOpt;

/// <summary>Work in independent parts. A long part calls <see cref="Workers.Checkpoint"/> now and then.</summary>
internal interface IJob
{
    void Run(int part, int parts);
}

/// <summary>
/// Helper threads for the kernels. Parallel.For allocates on every call and wakes too slowly for a product of
/// 100 µs. The split depends on the size alone, so the result does not depend on the number of threads.
/// </summary>
internal static unsafe class Workers
{
    /// <summary>No job is split further, however many cores there are.</summary>
    public const int MaxParts = 8;

    // Multiply-adds that outweigh handing a part to another core.
    private const long WorkPerPart = 1 << 16;

    // The stack of a helper thread.
    private const int StackBytes = 1 << 20;

    // Pauses of a waiting helper between two looks for work.
    private const int SpinsPerLook = 4;

    // An idle helper spins for 2.5 ms before it sleeps. Waking one can cost the caller half a millisecond, so it
    // should stay awake through the serial parts of a solve.
    private static readonly long SpinTicks = Stopwatch.Frequency / 400;

    private static readonly SemaphoreSlim Wake = new(0);

    // 1 while a job has the helpers. A second caller runs its job alone.
    private static int inUse;

    // The helpers that exist, that wait on Wake, and that may work on the present job.
    private static int started, asleep, allowed;

    // The present job: its parts, a bit for each that no thread has taken, and how many are not done.
    private static int partCount, unclaimed, unfinished;
    private static delegate*<void*, int, int, void> body;
    private static void* argument;
    private static ExceptionDispatchInfo? failure;

    [ThreadStatic]
    private static bool isHelper;

    /// <summary>The processors this process may use, capped by OMP_NUM_THREADS.</summary>
    public static int DefaultThreads { get; } = Math.Min(ThreadLimit(), Environment.ProcessorCount);

    /// <summary>How many parts suit so many multiply-adds, which cannot be cut into more than so many pieces.</summary>
    public static int PartsFor(long work, int pieces) =>
        (int)Math.Clamp(Math.Min(work / WorkPerPart, pieces), 1, MaxParts);

    /// <summary>The share of a part, cut at multiples of eight.</summary>
    public static (int Start, int End) Range(int length, int part, int parts) =>
        (Cut(length, part, parts), part + 1 == parts ? length : Cut(length, part + 1, parts));

    /// <summary>The rows of a part of a lower triangle. Cuts at square roots give the parts equal areas.</summary>
    public static (int Start, int End) TriangleRange(int rows, int part, int parts)
    {
        int start = (int)(rows * Math.Sqrt((double)part / parts));
        int end = part + 1 == parts ? rows : (int)(rows * Math.Sqrt((part + 1.0) / parts));
        return (start, end);
    }

    public static void Run<TJob>(TJob job, int parts)
        where TJob : struct, IJob
    {
        int helpers = parts == 1 ? 0 : Math.Min(Math.Min(SolveScope.Threads, Environment.ProcessorCount), parts) - 1;
        if (helpers == 0 || Interlocked.Exchange(ref inUse, 1) == 1)
        {
            for (int part = 0; part < parts; part++)
                job.Run(part, parts);
            return;
        }

        allowed = helpers;
        StartHelpers(helpers);
        body = &Invoke<TJob>;
        argument = Unsafe.AsPointer(ref job);
        partCount = unfinished = parts;
        Interlocked.Exchange(ref unclaimed, (1 << parts) - 1);
        if (Interlocked.Exchange(ref asleep, 0) is > 0 and int sleepers)
            Wake.Release(sleepers);

        // The caller works too, so a helper that wakes late, or never, costs nothing.
        RunUnclaimedParts(0);
        for (SpinWait spinner = default; Volatile.Read(ref unfinished) > 0;)
        {
            spinner.SpinOnce(sleep1Threshold: -1);
            if (spinner.NextSpinWillYield)
                Attempt(&Poll, 0);
        }

        ExceptionDispatchInfo? failed = failure;
        failure = null;
        Volatile.Write(ref inUse, 0);
        failed?.Throw();
    }

    /// <summary>
    /// Throws if the solve was cancelled. Only the calling thread can ask the host; the helpers hear from it.
    /// </summary>
    public static void Checkpoint()
    {
        if (isHelper && Volatile.Read(ref failure) is not null)
            throw new OperationCanceledException();
        SolveScope.ThrowIfCancelled();
    }

    /// <summary>A checkpoint at every 65,536th turn of a loop with a short body.</summary>
    public static void CheckpointAt(long turn)
    {
        if ((ushort)turn == ushort.MaxValue)
            Checkpoint();
    }

    private static int ThreadLimit()
    {
        string? outermost = Environment.GetEnvironmentVariable("OMP_NUM_THREADS")?.Split(',')[0];
        return int.TryParse(outermost, out int limit) && limit > 0 ? limit : int.MaxValue;
    }

    /// <summary>Holds an exception back until no helper uses the caller's stack any more.</summary>
    private static void Attempt(delegate*<void*, int, int, void> work, int part)
    {
        try
        {
            if (Volatile.Read(ref failure) is null)
                work(argument, part, partCount);
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
        }
    }

    private static void Poll(void* _, int _1, int _2) => Checkpoint();

    private static int Cut(int length, int part, int parts) => (int)((long)length * part / parts) & ~7;

    private static void Invoke<TJob>(void* job, int part, int parts)
        where TJob : struct, IJob => Unsafe.AsRef<TJob>(job).Run(part, parts);

    private static void StartHelpers(int helpers)
    {
        try
        {
            for (; started < helpers; started++)
                new Thread(Serve, StackBytes) { IsBackground = true, Name = "dcopt worker" }.UnsafeStart(started);
        }
        catch (Exception error) when (error is OutOfMemoryException or ThreadStartException)
        {
            // The process may not start more threads; the ones it has do the work.
        }
    }

    /// <summary>Each thread begins at the same share of every job, so that its data stay in its own cache.</summary>
    private static void RunUnclaimedParts(int thread)
    {
        for (int left; (left = Volatile.Read(ref unclaimed)) > 0;)
        {
            int own = left & (-1 << (thread * partCount / (allowed + 1)));
            int part = own != 0 ? BitOperations.TrailingZeroCount(own) : BitOperations.Log2((uint)left);
            if (Interlocked.CompareExchange(ref unclaimed, left & ~(1 << part), left) != left)
                continue;
            Attempt(body, part);
            Interlocked.Decrement(ref unfinished);
        }
    }

    private static void Serve(object? rank)
    {
        isHelper = true;
        for (long idleSince = Stopwatch.GetTimestamp(); ;)
        {
            if (Volatile.Read(ref unclaimed) > 0 && (int)rank! < allowed)
            {
                RunUnclaimedParts((int)rank + 1);
                idleSince = Stopwatch.GetTimestamp();
            }
            else if (Stopwatch.GetTimestamp() - idleSince < SpinTicks)
            {
                Thread.SpinWait(SpinsPerLook);
            }
            else
            {
                Interlocked.Increment(ref asleep);
                Wake.Wait();
                idleSince = (int)rank! < allowed ? Stopwatch.GetTimestamp() : 0;
            }
        }
    }
}
