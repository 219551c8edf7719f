using static DcOpt.CompletionSettings;

namespace DcOpt;

/// <summary>
/// <see cref="FactoredCompletion"/> for a problem whose x is dense: a weighted squared distance plus one spectral term.
/// </summary>
internal sealed class Completion(Problem problem, Request request) : Method(problem.Size)
{
    private readonly int rows = problem.Binding.Shape.Extents[0], columns = problem.Binding.Shape.Extents[1];
    private readonly SpectralProfile profile = Structure.ProfileOf(problem.Simple)!.Value;
    private FactoredCompletion? factored;
    private double offset;
    private bool hasGivenUp;

    public override bool HasGivenUp => hasGivenUp;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasSubtracted: true } or { CallsBack: true } or { IsDistance: false } =>
            Assessment.Refused("the objective is no squared distance"),
        { HasCouplings: true } or { FavoursLowRank: false } => Assessment.Refused("the rest is not one spectral term"),
        { IsCurvatureUniform: true } => Assessment.Refused("one prox solves it"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        factored ??= Prepare();
        base.Start(x0);
        hasGivenUp = factored is null;
        if (factored is null)
            return;
        Factorise(factored.X);
        factored.Start();
    }

    public override Progress Step()
    {
        double work = 0;
        for (int sweep = 0; sweep < MaxSweepsPerStep && work < WorkToFormAnEntry * X.Length; sweep++)
        {
            factored!.Sweep();
            work += factored.Work;
        }

        Certificate certificate = factored!.Certify();
        hasGivenUp = factored.IsStuck || !certificate.IsFinite;
        if (!certificate.IsFinite)
            return Progress.Moved;
        factored.X.Compose(X);
        Value = certificate.Objective + offset;
        Residual = certificate.Optimality;
        bool isSettled = double.IsInfinity(Target) ? certificate.Passes : Residual <= Target;
        return isSettled && factored.IsRankSteady ? Progress.Settled : Progress.Moved;
    }

    /// <summary>
    /// Reads the distance off its curvatures and its gradient at zero. Null if it slopes where it is flat.
    /// </summary>
    private FactoredCompletion? Prepare()
    {
        if (problem.Smooth.Parts is [{ Term: IEntryDistance { Seen: { Count: > 0 } listed } } only])
            return new(listed.Weighted(only.Weight), profile, request.Tolerance!.Value);
        double[] slopes = SolveScope.Borrow(X.Length);
        X.AsSpan().Clear();
        double atZero = problem.Smooth.Gradient(X, slopes.AsSpan(0, X.Length));
        problem.Smooth.DiagonalCurvatures(X);
        SeenEntries seen = SeenEntries.OfDense(rows, columns, X, slopes);
        if (Vec.Nonzeros(seen.Targets) != Vec.Nonzeros(slopes.AsSpan(0, X.Length)) || seen.Count == 0)
            return null;
        double distance = 0;
        for (int p = 0; p < seen.Count; p++)
        {
            seen.Targets[p] /= -seen.Weights[p];
            distance += seen.Weights[p] * seen.Targets[p] * seen.Targets[p] / 2;
        }

        offset = Math.Abs(atZero - distance) > ValueRounding * distance ? atZero - distance : 0;
        return new(seen, profile, request.Tolerance!.Value);
    }

    /// <summary>Factors of high rank are dear, so zero replaces such a start if that loses nothing.</summary>
    private void Factorise(Factors start)
    {
        start.Resize(0);
        if (!X.AsSpan().ContainsAnyExcept(0.0))
            return;
        var svd = new LeadingSvd(rows, columns);
        svd.Whole(X, likelyRank: 0);
        int rank = 0;
        while (rank < Math.Min(svd.Count, profile.MaxRank) && svd.Values[rank] > svd.NoiseShare * svd.Values[0])
            rank++;
        bool isHigh = rank > Math.Max(AlwaysLowRank, HighRankShare * svd.Values.Length);
        if (isHigh && (profile.IsConvex || problem.Objective(new double[X.Length]) <= problem.Objective(X)))
            return;
        start.Resize(rank);
        svd.Values.AsSpan(0, rank).CopyTo(start.Values);
        svd.CopyVectors(rank, start.Left, start.Right);
    }
}
