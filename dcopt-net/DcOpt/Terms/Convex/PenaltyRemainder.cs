namespace DcOpt;

/// <summary>The convex profile p'(0)t − p(t), which a concave penalty p subtracts from a multiple of |x|.</summary>
internal sealed class PenaltyRemainder(ScalarPenalty penalty)
    : ScalarPenalty(penalty.Lam), IRivalPieces, ILipschitzGradient, IMaxOfPieces
{
    internal override string Name => $"the concave part of {penalty.Name}";

    bool IMaxOfPieces.SuitsAnyProx => true;

    internal override Traits Traits => Even | Traits.ConvexFunction | (IsSmoothOffZero ? Traits.Smooth : Traits.None);

    internal override double KinkAt => penalty.KinkAt;

    internal override double LargestCurvature => penalty.LargestCurvature;

    (double Slope, double Gap) IRivalPieces.Rival(int j, double x, double slope)
    {
        // The one kink of a profile lies between its flat start and its final slope.
        double t = Math.Abs(x);
        double far = Math.Max(t, penalty.KinkAt);
        double steep = Slope(Lam[j], far);
        return slope != 0 ? (0, Profile(Lam[j], t)) : (Math.CopySign(steep, x), steep * (far - t));
    }

    internal override double Profile(double lam, double t) => penalty.Slope(lam, 0) * t - penalty.Profile(lam, t);

    internal override double Slope(double lam, double t) => penalty.Slope(lam, 0) - penalty.Slope(lam, t);

    internal override double SlopeBelow(double lam, double t) => penalty.Slope(lam, 0) - penalty.SlopeBelow(lam, t);

    internal override double Curvature(double lam, double t) => -penalty.Curvature(lam, t);

    internal override double DeadZone(double lam, double step) => 0;

    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step) =>
        (Roots.OfDecreasing(new Stationarity(this, lam, v, step), 0, v), 0);

    double ILipschitzGradient.Lipschitz(double accuracy) =>
        IsSmoothOffZero ? LargestCurvature : double.PositiveInfinity;

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        Gradient(x, slope);
        return Is(Traits.Differentiable) || SeparablePieces.Choose(this, x, eta, judge, slope);
    }

    private readonly struct Stationarity(PenaltyRemainder remainder, double lam, double v, double step)
        : IScalarFunction
    {
        public double At(double t) => v - t - step * remainder.Slope(lam, t);
    }
}
