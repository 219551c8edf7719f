namespace DcOpt;

/// <summary>
/// The (α, η)-d-stationarity test of Lu, Zhou and Sun (2019, Definition 1): no piece of g within η of the top may
/// give a proximal step of size α that descends. A piece that fails the test is also a way out of the point.
/// </summary>
internal sealed class DirectionalTest(Problem problem, Certifier certifier)
{
    // η is at most this share of the objective's scale, which is the length scale times the slope scale.
    private const double LargestEta = 1e-6;

    // Another piece passes if its residual is within this multiple of the tolerance.
    private const double PieceAllowance = 2;

    // An escape divides α by the first number each time, down to this share of the first α.
    private const double Backtracking = 4, ShortestStep = 1e-12;

    // An escape ends when its subgradient is the usual one, or its step is none, to within these shares.
    private const double SameSlope = 1e-4, NegligibleMove = 1e-6;

    // An escape must gain this share of the values in the objective.
    private const double RelativeNoise = 1e-11;

    // The length scale is at least this multiple of the size that stands in for x near zero.
    private const double LeastLength = 100;

    // The slope scale is at least this share of a distant subgradient of g. Below the next number it counts as 1.
    private const double DistantSlopeShare = 0.1, LeastSlope = 1e-140;

    // A start that changes the pieces of more rows than this at once only undoes a solve under couplings.
    private const int ManyRows = 1000;

    private readonly PieceChooser chooser = new(problem);
    private readonly double[] forward = new double[problem.Size];
    private readonly double[] xi = new double[problem.Size], usualXi = new double[problem.Size];

    /// <summary>Whether the point of the last certificate, which passed, is d-stationary to its tolerance.</summary>
    public bool Passes(ReadOnlySpan<double> x)
    {
        var (length, slope) = Scales(x);
        double alpha = length / slope;
        double eta = Math.Min(certifier.Tolerance.Relative, LargestEta) * length * slope;
        Vec.Step(x, -alpha, certifier.Balance, forward);
        bool sawAllPieces = chooser.Choose(x, forward, alpha, eta, xi);
        if (!sawAllPieces)
            return false;
        return !chooser.HadChoice || (problem.Couplings.Length == 0 && certifier.PassesWith(x, xi, PieceAllowance));
    }

    /// <summary>
    /// Looks for a better point by the steps of all pieces, however far below the top. Under couplings the point is
    /// only a new start, since a short step may leave the constraints.
    /// </summary>
    public bool TryEscape(ReadOnlySpan<double> x, double objective, Span<double> better)
    {
        if (problem.Couplings.Length > 0 && Array.Exists(problem.Subtracted.Parts, HasManyRows))
            return false;
        var (length, slope) = Scales(x);
        problem.Subtracted.Gradient(x, usualXi);
        double noise = RelativeNoise * (Math.Abs(objective) + Math.Abs(problem.Subtracted.Value(x)));
        double eta = problem.IsConstrained ? LargestEta * length * slope : double.MaxValue;
        double leastAlpha = ShortestStep * length / slope;
        for (double alpha = length / slope; alpha > leastAlpha && !SolveScope.ShouldStop(); alpha /= Backtracking)
        {
            Vec.Step(x, -alpha, certifier.Balance, forward);
            chooser.Choose(x, forward, alpha, eta, xi);
            chooser.Land(xi, better);
            bool isUsualPiece = Vec.MaxDistance(xi, usualXi) <= SameSlope * Vec.MaxAbs(usualXi);
            if (isUsualPiece || Vec.MaxDistance(better, x) <= NegligibleMove * alpha * slope)
                return false;
            if (problem.Couplings.Length > 0 || problem.Objective(better) < objective - noise)
                return true;
        }

        return false;
    }

    private static bool HasManyRows(Summand part) => part.Term is IComposite { Outer.Size: > ManyRows };

    /// <summary>The sizes of x and of the gradients. Their quotient is a step size that moves x by its own.</summary>
    private (double Length, double Slope) Scales(ReadOnlySpan<double> x)
    {
        double length = Math.Max(Vec.MaxAbs(x), LeastLength * problem.Small(x)) is > 0 and double size ? size : 1;

        // At a kink the usual subgradient may be zero; one from further off shows the slopes of the pieces.
        new SplitMix(14).Fill(forward);
        Vec.Step(x, length, forward, forward);
        problem.Simple.Box?.Clip(forward, forward);
        problem.Subtracted.Gradient(forward, xi);
        double distantSlope = Vec.IsFinite(xi) ? Vec.MaxAbs(xi) : 0;
        double slope = Math.Max(certifier.GradientSize, DistantSlopeShare * distantSlope);
        return (length, slope > LeastSlope ? slope : 1);
    }
}
