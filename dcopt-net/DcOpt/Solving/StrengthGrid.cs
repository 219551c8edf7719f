using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>The automatic grid of a path: geometric, down from the least strength that zeroes all it can.</summary>
/// <param name="modelAt">The model at a strength.</param>
/// <param name="solverAt">A solver for it.</param>
/// <param name="binding">The binding that they share.</param>
internal sealed class StrengthGrid(Func<double, Model> modelAt, Func<double, LocalSolver> solverAt, Binding binding)
{
    // The last strength over the first, with more columns than rows and otherwise.
    private const double WideRatio = 0.01, TallRatio = 0.001;

    // A strength this many times the gradient, or its square, overwhelms the loss; the search spans the next factor.
    private const double Overwhelming = 1e6, SearchRange = 1e-18;

    // The relative width at which the bisection ends.
    private const double Accuracy = 1e-9;

    // Under a loss with kinks a whole edge of points is optimal at the critical strength, so the grid starts above it.
    private const double MarginAtKinks = 1.001;

    // The strength grows by this factor for as long as a solve makes an entry jump from zero.
    private const double JumpGrowth = 1.25;

    // The relative step of the finite difference that measures curvature.
    private const double CurvatureStep = 1e-6;

    public double[] For(Term loss, PathGrid grid)
    {
        int count = Require.AtLeast(grid.Count, 1, "n_lams");
        MemoryBudget.Require(count * (long)binding.Shape.Size);
        bool isWide = Sum.Flatten(loss).Exists(part => part.Term is IDataLoss { IsWide: true });
        double ratio = Require.Between(grid.Ratio ?? (isWide ? WideRatio : TallRatio), 0, 1, "lam_ratio");
        double first = LargestStrength(loss);
        return [.. Enumerable.Range(0, count).Select(i => first * Math.Pow(ratio, i / Math.Max(count - 1.0, 1)))];
    }

    /// <summary>A subgradient of the loss. The multipliers of a solve, if given, choose it at the kinks.</summary>
    private static void Subgradient(Problem loss, double[] x, double[] multipliers, double[] gradient)
    {
        loss.Gradient(x, gradient);
        double[] rows = new double[loss.RowCount], slopes = new double[loss.RowCount];
        foreach (Coupling coupling in loss.Couplings.Where(coupling => coupling.Term.Is(Traits.Gradient)))
        {
            coupling.Map.Apply(x, coupling.Rows(rows));
            coupling.Term.Gradient(coupling.Rows(rows), coupling.Rows(slopes));
            Vec.Scale(coupling.Weight, coupling.Rows(slopes));
        }

        loss.AddAdjoints(x, multipliers.Length > 0 ? multipliers : slopes, gradient);
    }

    /// <summary>
    /// The second derivative along the coordinate that is first to move. A loss that is piecewise linear has the
    /// curvature of the quadratic with its value and slope.
    /// </summary>
    private static double CoordinateCurvature(Problem loss, double[] x, double[] gradient)
    {
        double[] moved = [.. x];
        double[] before = new double[x.Length], after = new double[x.Length];
        int j = TensorPrimitives.IndexOfMaxMagnitude<double>(gradient);
        double step = Math.CopySign(CurvatureStep * Math.Max(Math.Abs(x[j]), 1), gradient[j]);
        moved[j] = Limits.Clip(loss.Simple.Box, j, x[j] - step);
        loss.Smooth.Gradient(x, before);
        loss.Smooth.Gradient(moved, after);
        double curvature = (after[j] - before[j]) / (moved[j] - x[j]);
        if (loss.Smooth.IsEmpty)
            curvature = gradient[j] * gradient[j] / (2 * Math.Abs(loss.Objective(x)));
        return curvature is > 0 and < double.PositiveInfinity ? curvature : 1;
    }

    /// <summary>
    /// Fits what an overwhelming penalty leaves free, and then bisects for the least strength at which a proximal
    /// step from there still does what it does under that penalty.
    /// </summary>
    private double LargestStrength(Term lossAlone)
    {
        Problem loss = ProblemBuilder.Build(modelAt(0), binding);
        double[] x = new double[loss.Size], gradient = new double[loss.Size];
        loss.Simple.Enter(x);
        OpenDomains.Enter(loss, x);
        Subgradient(loss, x, [], gradient);
        if (!Vec.IsFinite(gradient))
            loss.ListInputs().RequireFinite();
        double slope = Vec.MaxAbs(gradient);
        double limit = Overwhelming * Math.Max(slope, slope * slope);
        if (!(limit > 0 && double.IsFinite(limit)))
            return 1;
        if (TryBlackBoxPenalty(loss, x, gradient) is double balanced)
            return balanced;
        LocalSolver strongest = solverAt(limit);
        int ownRows = ProblemBuilder.Build(new Model(lossAlone, [], binding.Shape), binding).RowCount;
        Require.That(
            strongest.Problem.RowCount == ownRows && loss.RowCount == ownRows && !loss.IsConstrained,
            "lams is needed: there is no automatic grid for a penalty on a map, or under constraints.");
        Outcome fit = strongest.Solve(x, improves: false);
        Subgradient(loss, fit.X, fit.Duals, gradient);
        double step = 1 / CoordinateCurvature(loss, fit.X, gradient);
        double[] forward = new double[loss.Size], held = new double[loss.Size];
        Vec.Step(fit.X, -step, gradient, forward);
        strongest.Problem.Simple.Prox(forward, step, held);
        double least = SearchRange * Math.Min(limit, Overwhelming * slope * Math.Min(slope, 1));
        double strength = Bisect(least, limit, forward, step, held);
        if (loss.RowCount > 0 || !loss.Opaque.IsEmpty)
            strength *= MarginAtKinks;

        // Whether an entry jumps depends on its own curvature, so only a solve can tell.
        while (strongest.Problem.Simple.CanJump && strength < limit
            && !KeepsZeros(held, solverAt(strength).Solve(fit.X, improves: false).X))
        {
            strength *= JumpGrowth;
        }

        return strength;
    }

    /// <summary>
    /// A black box has no prox to bisect on. Its strength is the one that stops the steepest entry, which is exact
    /// for a multiple of a separable penalty. Null for any other penalty.
    /// </summary>
    private double? TryBlackBoxPenalty(Problem loss, double[] x, double[] gradient)
    {
        TermSum withPenalty = ProblemBuilder.Build(modelAt(1), binding).Opaque;
        if (loss.Opaque.Parts.Length == withPenalty.Parts.Length)
            return null;
        int j = TensorPrimitives.IndexOfMaxMagnitude<double>(gradient);
        double[] moved = [.. x];
        moved[j] = Limits.Clip(loss.Simple.Box, j, x[j] - Math.CopySign(CurvatureStep, gradient[j]));
        double Penalty(double[] point) => withPenalty.Value(point) - loss.Opaque.Value(point);
        double rise = Penalty(moved) - Penalty(x);
        double strength = Math.Abs(gradient[j] * (moved[j] - x[j])) / rise;
        return strength is > 0 and < double.PositiveInfinity ? MarginAtKinks * strength : null;
    }

    private double Bisect(double low, double high, double[] forward, double step, double[] held)
    {
        double[] moved = new double[held.Length];
        while (high > (1 + Accuracy) * low)
        {
            double middle = Math.Sqrt(low) * Math.Sqrt(high);
            ProblemBuilder.Build(modelAt(middle), binding).Simple.Prox(forward, step, moved);
            (low, high) = KeepsZeros(held, moved) ? (low, middle) : (middle, high);
        }

        return high;
    }

    private static bool KeepsZeros(double[] held, double[] x) =>
        Enumerable.Range(0, x.Length).All(j => held[j] != 0 || x[j] == 0);
}
