using System.Runtime.ExceptionServices;

namespace DcOpt;

/// <summary>
/// Runs whole solves side by side, each on one thread. The calling thread takes part, and goes on polling its host.
/// </summary>
internal static class ParallelRuns
{
    // While it waits for the other threads, the caller looks for Ctrl-C this often.
    private const int WaitMilliseconds = 20;

    public static void For(int count, int threads, Action<int> run, CancellationToken cancellation)
    {
        int next = -1;
        int helperCount = Math.Min(Math.Min(threads, Environment.ProcessorCount), count) - 1;
        using var failed = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        ExceptionDispatchInfo? failure = null;
        double secondsLeft = SolveScope.SecondsLeft;

        void Work(Action? poll)
        {
            try
            {
                using var scope = new SolveScope(helperCount == 0 ? threads : 1, secondsLeft, poll, failed.Token);
                for (int i; (i = Interlocked.Increment(ref next)) < count;)
                    run(i);
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
                failed.Cancel();
            }
        }

        var helpers = new Task[Math.Max(helperCount, 0)];
        for (int k = 0; k < helpers.Length; k++)
            helpers[k] = Task.Run(() => Work(null), CancellationToken.None);
        Work(SolveScope.Poll);
        try
        {
            while (!Task.WaitAll(helpers, WaitMilliseconds, CancellationToken.None))
                SolveScope.ThrowIfCancelled();
        }
        finally
        {
            failed.Cancel();
            Task.WaitAll(helpers, CancellationToken.None);
        }

        failure?.Throw();
    }
}
