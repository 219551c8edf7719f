namespace DcOpt;

/// <summary>
/// Bounds and sets that are projected on have no multipliers in a solve. They balance what is left of the gradient of
/// the Lagrangian, the normal, so their multipliers are fitted to that. Each fit takes its share out of the normal.
/// </summary>
internal sealed class NormalFit
{
    private const double Accuracy = 1e-12;
    private const int MaxSteps = 200;

    // An inequality is active if its slack is within this share of its constant.
    private const double ActiveShare = 1e-6;

    private readonly GraphCompiler compiler;
    private readonly bool hasPenalty;
    private readonly double[] x, normal;

    public NormalFit(GraphCompiler compiler, Problem problem, double[] x, double[] duals)
    {
        this.compiler = compiler;
        this.x = x;
        double[] gradient = new double[x.Length];
        problem.Gradient(x, gradient);
        problem.AddAdjoints(x, duals, gradient);
        ProxPart simple = problem.Simple;
        hasPenalty = !simple.IsSet;
        if (simple is { IsSeparable: false, Core: { } core } && core.Is(Traits.Gradient))
        {
            core.Gradient(x, problem.Scratch);
            Vec.AddScaled(simple.CoreWeight, problem.Scratch, gradient);
        }

        normal = new double[x.Length];
        simple.With(simple.IsSeparable ? simple.Core : null, null).Descents(x, gradient, normal);
        Vec.Scale(-1, normal);
    }

    public double At(int j) => normal[j];

    /// <summary>The multiplier of a bound on one of the model's own variables.</summary>
    public double TakeBound(RowSet bounds, int row)
    {
        int j = bounds.Rows.Slot(row);
        double weight = bounds.Rows.Weight(row), multiplier = normal[j] / weight;
        double slack = Math.Abs(x[j] + bounds.Rows.Offset(row) / weight);
        if (!bounds.IsEquality && !(multiplier > 0 && slack <= ActiveShare * Math.Abs(x[j])))
            return 0;
        normal[j] = 0;
        return multiplier;
    }

    /// <summary>Least squares for the active rows, on the entries that nothing else holds.</summary>
    /// <param name="sets">The rows.</param>
    /// <param name="holdsZeros">Whether a set can hold an entry at zero.</param>
    /// <param name="all">The multipliers of all written rows, which are added to.</param>
    public void TakeRows(RowSet[] sets, bool holdsZeros, double[] all)
    {
        if (sets.Length == 0)
            return;
        RowSet rows = RowSet.Concatenate(sets);
        Map map = new GraphMap(compiler.Own, rows.Rows).Bind(new(new Shape(compiler.Own.Size)));
        double[] own = x[..compiler.Own.Size], values = new double[rows.Size];
        map.Apply(own, values);
        bool[] isEquality = [.. sets.SelectMany(set => Enumerable.Repeat(set.IsEquality, set.Size))];
        bool IsActive(int row) => isEquality[row] || -values[row] <= ActiveShare * Math.Abs(rows.Rows.Offset(row));
        bool IsFree(int j)
        {
            var (lower, upper) = Limits.At(compiler.Bounds, j);
            return lower < x[j] && x[j] < upper && !(x[j] == 0 && (holdsZeros || hasPenalty));
        }

        LinearOperator jacobian = map.Jacobian(own);
        double[] fitted = new MaskedRows(jacobian, Mask(rows.Size, IsActive), Mask(own.Length, IsFree)).Fit(normal);
        rows.Credit(all, row => fitted[row]);
        jacobian.MultiplyTransposed(fitted, own);
        Vec.AddScaled(-1, own, normal.AsSpan(0, own.Length));
    }

    private static double[] Mask(int size, Func<int, bool> isKept) => Indices.Each(size, i => isKept(i) ? 1.0 : 0);

    /// <summary>Some rows and columns of J. As an operator it is JJᵀ.</summary>
    private sealed class MaskedRows(LinearOperator matrix, double[] rows, double[] columns) : ISymmetricOperator
    {
        private readonly double[] image = new double[columns.Length];

        /// <summary>The y for which Jᵀy is nearest to the first entries of v.</summary>
        public double[] Fit(double[] v)
        {
            double[] y = new double[rows.Length], diagonal = new double[rows.Length];
            v.AsSpan(0, image.Length).CopyTo(image);
            MultiplyImage(y);
            matrix.SquaredNorms(ofColumns: false, diagonal);
            diagonal.AsSpan().Replace(0, 1);
            new ConjugateGradients().Solve(this, diagonal, y, Accuracy, MaxSteps);
            return y;
        }

        public void Multiply(ReadOnlySpan<double> x, Span<double> result)
        {
            matrix.MultiplyTransposed(x, image);
            MultiplyImage(result);
        }

        private void MultiplyImage(Span<double> result)
        {
            Vec.Multiply(image, columns, image);
            matrix.Multiply(image, result);
            Vec.Multiply(result, rows, result);
        }
    }
}
