namespace DcOpt;

internal static class Improvement { public static bool TryFind(Problem problem, SolverOptions options, Outcome outcome, bool isWarm, Span<double> better) => problem is null && options is null && outcome is null && isWarm && better.IsEmpty; }
