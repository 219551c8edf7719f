namespace DcOpt;

/// <summary>
/// The Hessian of the Lagrangian along the active constraints, by differences of gradients. A bound or an inequality
/// with a zero multiplier counts as inactive, since one side of it is open.
/// </summary>
internal sealed class TangentCurvature : ISymmetricOperator
{
    /// <summary>The products of one probe: this share of the gradients so far, within these limits.</summary>
    private const double ProductShare = 0.25, LeastProducts = 6, MostProducts = 50;

    /// <summary>The length of a difference, relative to the size of x.</summary>
    private const double DifferenceStep = 1e-4;

    /// <summary>A slope, a gap or a curvature below this share of its scale is none.</summary>
    private const double ZeroShare = 1e-6;

    /// <summary>What a projection on the rows reduces its residual by, and its most iterations.</summary>
    private const double ProjectionAccuracy = 1e-8;

    /// <inheritdoc cref="ProjectionAccuracy"/>
    private const int MaxProjectionSteps = 200;

    /// <summary>The limit on the entries of the rows that the projections of one probe read.</summary>
    private const double MaxProjectionWork = 2e7;

    private readonly LocalSearch search;
    private readonly Problem problem;
    private readonly LinearRows active;
    private readonly ConjugateGradients projection = new();
    private readonly Gram gram;
    private readonly double step;

    /// <summary>1 for an entry that may move, and otherwise 0.</summary>
    private readonly double[] mask;

    private readonly double[] centre, gradient, point, last, rowSquares, rowWeights;
    private double lastCurvature, largestProduct;

    private TangentCurvature(LocalSearch search, LinearRows active)
    {
        (this.search, this.active) = (search, active);
        problem = search.Problem;
        step = DifferenceStep * search.Scale;
        centre = [.. search.X];
        (mask, gradient) = (new double[centre.Length], new double[centre.Length]);
        (point, last) = (new double[centre.Length], new double[centre.Length]);
        (rowSquares, rowWeights) = (new double[active.Count], new double[active.Count]);
        gram = new Gram(this);
        FreeEntries();
        foreach (var (row, column, value) in active.Entries)
            rowSquares[row] += mask[column] * value * value;
        rowSquares.AsSpan().Replace(0.0, 1.0);
    }

    /// <summary>Null if a set or a Jacobian does not show its tangents.</summary>
    public static TangentCurvature? At(LocalSearch search)
    {
        Problem problem = search.Problem;
        if (!problem.Simple.IsSeparable)
            return null;
        var active = new LinearRows { Point = search.X };
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Measure(search.X, problem.Small(search.X));
            bool IsActive(int i, double value)
            {
                var (lower, upper) = Limits.At(coupling.Outer.Box, i);
                bool isOnLimit = Math.Min(value - lower, upper - value) <= ZeroShare * coupling.RowScales[i];
                return lower == upper || (isOnLimit && search.Duals[coupling.Offset + i] != 0);
            }

            if (!active.TryAdd(coupling.Map, coupling.Outer.Box, IsActive))
                return null;
        }

        return new(search, active);
    }

    /// <summary>Conjugate gradients from a random vector meet any negative curvature (Royer et al. 2020).</summary>
    public bool TryFindNegative(Span<double> direction)
    {
        search.Random.Fill(direction);
        Project(direction);

        // A projection that has not converged would show curvature that the rows forbid.
        if (!(Vec.MaxAbs(direction) > ZeroShare) || projection.Iterations == MaxProjectionSteps)
            return false;
        double wanted = Math.Clamp(ProductShare * problem.Binding.Gradients, LeastProducts, MostProducts);
        double projectionWork = 1 + (double)projection.Iterations * active.Entries.Count;
        int products = (int)Math.Min(wanted, MaxProjectionWork / projectionWork);
        if (new ConjugateGradients().Solve(this, Vec.Filled(mask.Length, 1), direction, ZeroShare, products))
            return false;
        last.CopyTo(direction);
        return lastCurvature < -ZeroShare * largestProduct;
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        v.CopyTo(last);
        double length = step / Vec.MaxAbs(v), norm = Vec.Norm(v);
        Vec.Step(centre, length, v, point);
        LagrangianGradient(point, result);
        Vec.Subtract(result, gradient, result);
        Vec.Scale(1 / length, result);
        for (int j = 0; j < v.Length; j++)
            result[j] += problem.Simple.Curvature(j, centre[j]) * v[j];
        Project(result);
        lastCurvature = Vec.Dot(v, result) / (norm * norm);
        largestProduct = Math.Max(largestProduct, Vec.Norm(result) / norm);
    }

    /// <summary>Sets the mask, and moves the centre far enough from the bounds for a difference either way.</summary>
    private void FreeEntries()
    {
        LagrangianGradient(centre, gradient);
        double zero = ZeroShare * Vec.MaxAbs(gradient);
        for (int j = 0; j < centre.Length; j++)
        {
            var (left, right) = problem.Simple.Slopes(j, centre[j]);
            bool isBalanced = Math.Min(Math.Abs(gradient[j] + left), Math.Abs(gradient[j] + right)) <= zero;
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            bool isInside = left == right && lower + step < centre[j] && centre[j] < upper - step;
            if (!(isBalanced || isInside) || upper - lower < 4 * step)
                continue;
            mask[j] = 1;
            centre[j] = Vec.Clip(centre[j], lower + 2 * step, upper - 2 * step);
        }

        LagrangianGradient(centre, gradient);
    }

    private void LagrangianGradient(double[] x, Span<double> result)
    {
        problem.Gradient(x, result);
        problem.AddAdjoints(x, search.Duals, result);
    }

    private void Project(Span<double> v)
    {
        Vec.Multiply(v, mask, v);
        if (active.Count == 0)
            return;
        MultiplyRows(v, rowWeights);
        projection.Solve(gram, rowSquares, rowWeights, ProjectionAccuracy, MaxProjectionSteps);
        AddRows(-1, rowWeights, v);
    }

    private void MultiplyRows(ReadOnlySpan<double> v, Span<double> result)
    {
        result.Clear();
        foreach (var (row, column, value) in active.Entries)
            result[row] += value * v[column];
    }

    private void AddRows(double sign, ReadOnlySpan<double> weights, Span<double> v)
    {
        foreach (var (row, column, value) in active.Entries)
            v[column] += sign * mask[column] * value * weights[row];
    }

    /// <summary>JJᵀ for the active rows and the entries that may move.</summary>
    private sealed class Gram(TangentCurvature owner) : ISymmetricOperator
    {
        public void Multiply(ReadOnlySpan<double> v, Span<double> result)
        {
            owner.point.AsSpan().Clear();
            owner.AddRows(1, v, owner.point);
            owner.MultiplyRows(owner.point, result);
        }
    }
}
