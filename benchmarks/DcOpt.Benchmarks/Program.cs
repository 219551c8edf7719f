// Usage: dotnet run --configuration Release --project benchmarks/DcOpt.Benchmarks
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using DcOpt.Benchmarks;
using Perfolizer.Horology;

Job job = Job.ShortRun.WithIterationCount(7).WithIterationTime(TimeInterval.FromMilliseconds(120)).WithToolchain(InProcessEmitToolchain.Instance);
ManualConfig config = ManualConfig.CreateEmpty()
    .AddJob(job)
    .AddLogger(BenchmarkDotNet.Loggers.NullLogger.Instance)
    .AddLogicalGroupRules(BenchmarkLogicalGroupRule.ByCategory)
    .WithOptions(ConfigOptions.DisableLogFile)
    .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "results"));
Summary summary = BenchmarkRunner.Run<KernelBenchmarks>(config);
if (summary.Reports.IsEmpty || summary.Reports.Any(report => report.ResultStatistics is null))
{
    Console.Error.WriteLine($"Not every kernel ran. Is this a Release build? {string.Join(' ', summary.ValidationErrors.Select(error => error.Message))}");
    return 1;
}

Console.WriteLine("| Kernel | Threads | GB/s | Share of the bandwidth (target 80%) |\n|---|---|---|---|");
foreach (var group in summary.Reports.GroupBy(report => report.BenchmarkCase.Descriptor.Categories[0]))
{
    double bandwidth = Speed(group.Single(report => report.BenchmarkCase.Descriptor.Baseline));
    foreach (BenchmarkReport report in group)
        Console.WriteLine(FormattableString.Invariant($"| {report.BenchmarkCase.Descriptor.WorkloadMethod.Name} | {group.Key} | {Speed(report):F1} | {100 * Speed(report) / bandwidth:F0}% |"));
}

return 0;

// Bytes per nanosecond are gigabytes per second.
static double Speed(BenchmarkReport report) => KernelBenchmarks.Bytes / report.ResultStatistics!.Median;
