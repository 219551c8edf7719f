// Usage: dotnet run --configuration Release --project benchmarks/DcOpt.Benchmarks
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using DcOpt.Benchmarks;
using Perfolizer.Horology;

// Each kernel is timed so many times, for so long each time, and the median counts.
const int Repeats = 7;
const int RepeatMilliseconds = 120;

Job job = Job.ShortRun
    .WithIterationCount(Repeats)
    .WithIterationTime(TimeInterval.FromMilliseconds(RepeatMilliseconds))
    .WithToolchain(InProcessEmitToolchain.Instance);
ManualConfig config = ManualConfig.CreateEmpty()
    .AddJob(job)
    .AddLogger(BenchmarkDotNet.Loggers.NullLogger.Instance)
    .AddLogicalGroupRules(BenchmarkLogicalGroupRule.ByCategory)
    .WithOptions(ConfigOptions.DisableLogFile)
    .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "results"));
Summary summary = BenchmarkRunner.Run<KernelBenchmarks>(config);
if (summary.Reports.IsEmpty || summary.Reports.Any(report => report.ResultStatistics is null))
{
    string errors = string.Join(' ', summary.ValidationErrors.Select(error => error.Message));
    Console.Error.WriteLine($"Not every kernel ran. Is this a Release build? {errors}");
    return 1;
}

Console.WriteLine("| Kernel | Threads | GB/s | Share of the bandwidth (target 80%) |\n|---|---|---|---|");
foreach (var group in summary.Reports.GroupBy(report => report.BenchmarkCase.Descriptor.Categories[0]))
{
    double bandwidth = Speed(group.Single(report => report.BenchmarkCase.Descriptor.Baseline));
    foreach (BenchmarkReport report in group)
    {
        string kernel = report.BenchmarkCase.Descriptor.WorkloadMethod.Name;
        double speed = Speed(report);
        Console.WriteLine(
            FormattableString.Invariant($"| {kernel} | {group.Key} | {speed:F1} | {100 * speed / bandwidth:F0}% |"));
    }
}

return 0;

// Bytes per nanosecond are gigabytes per second.
static double Speed(BenchmarkReport report) => KernelBenchmarks.Bytes / report.ResultStatistics!.Median;
