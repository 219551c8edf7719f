namespace DcOpt;

/// <summary>
/// A loss of Ax restricted to a working set of columns, solved by proximal Newton steps (Lee, Sun and Saunders
/// 2014). Least squares needs one such step; g is linearised afresh between steps.
/// </summary>
internal sealed class RestrictedProblem : IRestrictedProblem
{
    private const int MaxNewtonSteps = 60, MaxGram = 2500;

    private readonly Problem problem;
    private readonly IRowLoss loss;
    private readonly double weight;
    private readonly TermSum diagonalTerms;
    private readonly CoordinateNewton solver;
    private readonly GramModel gramModel = new();
    private readonly ColumnModel columnModel;
    private readonly double[] predictions, moved, trial, rowSlopes, curvatures, rest, scratch;
    private double[] start = [], point = [], gradient = [], restSlopes = [], allowed = [], shift = [], norms = [];
    private QuadraticModel model = null!;
    private double lossValue, restValue, damping, typical, saturation = 1;

    public RestrictedProblem(Problem problem)
    {
        this.problem = problem;
        (weight, Term term) = problem.Smooth.Parts.Single(part => part.Term is IRowLoss);
        loss = (IRowLoss)term;
        Set = loss.SelectColumns();
        diagonalTerms = new TermSum([.. problem.Smooth.Parts.Where(part => part.Term is not IRowLoss)], problem.Size);
        solver = CoordinateNewton.For(problem.Simple, problem.Size);
        int rows = loss.Matrix.Rows, others = HasRest ? problem.Size : 0;
        (predictions, moved, trial, rowSlopes) = (new double[rows], new double[rows], new double[rows], new double[rows]);
        curvatures = loss.IsQuadratic ? loss.Weights.ToArray() : new double[rows];
        (columnModel, rest, scratch) = (new(rows), new double[others], new double[others]);
    }

    public WorkingColumns Set { get; }

    /// <summary>The residual to reach in an entry, given the force on it and its sensitivity.</summary>
    public required Func<double, double, double> Allowance { get; init; }

    /// <summary>Whether the set is too large for a Gram matrix, and its columns cannot be read one by one.</summary>
    public bool IsOutOfReach => !Set.Columns.HasColumnAccess && Set.Count > MaxGram;

    /// <summary>Whether the Gram matrix changes with every Newton step.</summary>
    public bool FormsGramOften => !loss.IsQuadratic;

    /// <summary>Whether an exact solve on the set costs no more than a few passes over A.</summary>
    public bool IsCheap => Math.Pow(Set.Count, 3) / 4 + (double)Set.Columns.Entries * Set.Unknown / 8 * (FormsGramOften ? 4 : 0) < 3 * loss.Matrix.StoredEntries + 1e6;

    /// <summary>Whether A is large, and reading a share of its columns costs only that share of a pass.</summary>
    public bool CanLookAtFew => loss.Matrix is { HasContiguousColumns: true, StoredEntries: >= 1 << 20 };

    private bool HasRest => !diagonalTerms.IsEmpty || !problem.Subtracted.IsEmpty || problem.Tilt is not null;

    /// <summary>Whether a problem has the form that this class solves.</summary>
    public static bool Fits(Problem problem) =>
        problem.Couplings.Length == 0 && problem.Opaque.IsEmpty && (problem.Simple.IsSeparable || problem.Simple.Radial is not null)
        && problem.Smooth.Parts.Count(part => part.Term is IRowLoss) == 1
        && problem.Smooth.Parts.All(part => part.Term is IDiagonalQuadratic { IsAffine: true }
            || (part.Weight > 0 && part.Term is IDiagonalQuadratic or IRowLoss { Matrix.HasColumns: true }));

    /// <summary>A typical second derivative along any coordinate, in the set or not.</summary>
    public double CurvatureAt(int j, double meanCurvature) => Math.Max(weight * meanCurvature * Set.SquaredNorms[j] + Ridge(j), 1e-100);

    public double LeastCurvature(double meanCurvature) => Math.Max(weight * meanCurvature * Set.LeastSquaredNorm, 1e-100);

    /// <summary>The mean of the rows' second derivatives at the point last evaluated.</summary>
    public double MeanCurvature()
    {
        if (!loss.IsQuadratic)
            loss.Curvatures(loss.Predictions, curvatures);
        return curvatures.Length == 0 ? 1 : Vec.Sum(curvatures) / curvatures.Length;
    }

    /// <summary>
    /// Improves x on the set. The loss was last evaluated at x, where the whole problem has this gradient. A residual
    /// below <paramref name="loose"/> is good enough.
    /// </summary>
    public void Solve(Span<double> x, ReadOnlySpan<double> wholeGradient, double loose)
    {
        loss.Predictions.CopyTo(predictions, 0);
        SolveAgain(x, wholeGradient, loose);
    }

    /// <summary>As <see cref="Solve"/>, but after a <see cref="TryLookAt"/>.</summary>
    public void SolveAgain(Span<double> x, ReadOnlySpan<double> wholeGradient, double loose)
    {
        Load(x);
        for (int k = 0; k < Set.Count; k++)
            gradient[k] = wholeGradient[Set.Members[k]];
        Iterate(x, loose);
    }

    /// <summary>After a solve, brings the gradient up to date on the set and on these columns outside it. Needs <see cref="CanLookAtFew"/>.</summary>
    public bool TryLookAt(ReadOnlySpan<int> outsiders, ReadOnlySpan<double> x, Span<double> wholeGradient)
    {
        if (!Gather(x))
            return false;
        Set.Columns.Multiply(point, predictions);
        loss.Evaluate(0, predictions, rowSlopes);
        loss.Matrix.DotChosenColumns(outsiders, rowSlopes, wholeGradient);
        foreach (int j in outsiders)
            wholeGradient[j] = weight * wholeGradient[j] + (HasRest ? rest[j] - scratch[j] : 0);
        for (int k = 0; k < Set.Count; k++)
            wholeGradient[Set.Members[k]] = gradient[k];
        return Vec.IsFinite(wholeGradient);
    }

    /// <summary>Evaluates the loss at x. With Ax from the set's own columns, the pass over A has only the transposed product to do.</summary>
    public void EvaluateAt(ReadOnlySpan<double> x)
    {
        if (loss.IsKnownAt(x) || !Set.Columns.HasColumnAccess || !Gather(x))
            return;
        Set.Columns.Multiply(point, predictions);
        loss.EvaluateFrom(x, predictions);
    }

    /// <summary>
    /// Solves from the set alone; false if x has a nonzero outside it. A quadratic loss takes its gradient on the set
    /// from <paramref name="lossGradient"/> and leaves the new one there, so that the Gram matrix is all it reads.
    /// </summary>
    public bool TrySolveWithin(Span<double> x, Span<double> lossGradient)
    {
        Reserve(Set.Count);
        if (!Gather(x))
            return false;
        ReadOnlySpan<int> members = Set.Members;
        if (loss.IsQuadratic)
        {
            // These may be the predictions of a point nearby; they serve only to scale the tolerance.
            loss.Predictions.CopyTo(predictions, 0);
            Load(x);
            for (int k = 0; k < members.Length; k++)
                gradient[k] = weight * lossGradient[members[k]] + (HasRest ? restSlopes[k] : 0);
        }
        else
        {
            Set.Columns.Multiply(point, predictions);
            Load(x);
            ReadGradient();
        }

        Iterate(x, 0, strictness: 0.5);
        for (int k = 0; k < members.Length; k++)
            lossGradient[members[k]] = (gradient[k] - (HasRest ? restSlopes[k] : 0)) / weight;
        return true;
    }

    /// <summary>How the gradient in each member would change if x changed by its own size; 0 for the others.</summary>
    public void Sensitivity(ReadOnlySpan<double> x, Span<double> result)
    {
        result.Clear();
        ReadOnlySpan<int> members = Set.Members;
        double reach = 1e-3 * Math.Sqrt(2 * Math.Abs(lossValue));
        for (int k = 0; k < members.Length; k++)
            reach = Math.Max(reach, norms[k] * Math.Abs(x[members[k]]));
        for (int k = 0; k < members.Length; k++)
            result[members[k]] = saturation * norms[k] * reach;
    }

    private void Load(ReadOnlySpan<double> x)
    {
        Reserve(Set.Count);
        solver.MayJump = true;
        lossValue = weight * loss.Evaluate(0, predictions, rowSlopes);
        ReadRest(x);
        Gather(x);
    }

    /// <summary>Copies x on the set into the point; false if x has a nonzero outside it.</summary>
    private bool Gather(ReadOnlySpan<double> x)
    {
        for (int k = 0; k < Set.Count; k++)
            point[k] = x[Set.Members[k]];
        return Vec.Nonzeros(x) == Vec.Nonzeros(point.AsSpan(0, Set.Count));
    }

    private void ReadGradient()
    {
        Set.Columns.MultiplyTransposed(rowSlopes, gradient);
        for (int k = 0; k < Set.Count; k++)
            gradient[k] = weight * gradient[k] + (HasRest ? restSlopes[k] : 0);
    }

    private void Iterate(Span<double> x, double loose, double strictness = 1)
    {
        ReadOnlySpan<int> members = Set.Members;
        for (int step = 0; step < (loose == 0 ? MaxNewtonSteps : loss.IsQuadratic ? 1 : 3) && !members.IsEmpty && !SolveScope.ShouldStop(); step++)
        {
            // Only a jump needs the model in order to be seen.
            bool seesJumps = step == 0 && problem.Simple.CanJump;
            if (step == 0 || double.IsInfinity(loss.LargestCurvature))
                MeasureColumns();
            double residual = SetAllowed(loose, strictness, out bool isMet);
            if (isMet && !seesJumps)
                return;
            if (step == 0 || !loss.IsQuadratic)
                BuildModel(isRough: loose > 0);
            if (isMet && !solver.WouldJump(model, members, point, gradient))
                return;

            // Far from the solution a Newton model is not worth solving well.
            for (int k = 0; !loss.IsQuadratic && k < members.Length; k++)
                allowed[k] = Math.Max(allowed[k], 0.03 * Math.Min(residual, Math.Abs(gradient[k]) + 0.01 * residual));
            point.AsSpan(0, members.Length).CopyTo(start);
            model.SetSlopes(gradient);
            solver.Solve(model, members, point, allowed, loose > 0 && model == columnModel ? Effort.Rough : Effort.Full);
            if (point.AsSpan(0, members.Length).SequenceEqual(start.AsSpan(0, members.Length)) || !(loss.IsQuadratic ? TakeExactStep(x) : SearchLine(x)))
                return;
        }
    }

    private double Ridge(int j)
    {
        double ridge = problem.Tilt?.Curvature ?? 0;
        foreach (var (factor, term) in diagonalTerms.Parts)
            ridge += factor * ((IDiagonalQuadratic)term).CurvatureAt(j);
        return ridge;
    }

    private void Reserve(int count)
    {
        Vec.Grow(ref start, count);
        Vec.Grow(ref point, count);
        Vec.Grow(ref gradient, count);
        Vec.Grow(ref restSlopes, count);
        Vec.Grow(ref allowed, count);
        Vec.Grow(ref shift, count);
        Vec.Grow(ref norms, count);
    }

    /// <summary>The value of everything but the loss and P, and its gradient on the set.</summary>
    private void ReadRest(ReadOnlySpan<double> x)
    {
        if (!HasRest)
            return;
        restValue = diagonalTerms.Gradient(x, rest) + (problem.Tilt?.AddGradient(x, rest) ?? 0) - problem.Subtracted.Gradient(x, scratch);
        for (int k = 0; k < Set.Count; k++)
            restSlopes[k] = rest[Set.Members[k]] - scratch[Set.Members[k]];
    }

    /// <summary>The root of each column's curvature, were no row saturated.</summary>
    private void MeasureColumns()
    {
        double meanWeight = loss.MeanWeight();
        typical = loss.LargestCurvature * meanWeight;
        if (double.IsInfinity(loss.LargestCurvature))
        {
            // The curvature here counts, or that at zero. One remembered from a far start would excuse any residual.
            loss.Curvatures(predictions, curvatures);
            typical = Math.Max(Vec.Sum(curvatures) / curvatures.Length, meanWeight);
            MeasureSaturation();
        }

        for (int k = 0; k < Set.Count; k++)
            norms[k] = Math.Sqrt(weight * typical * Set.SquaredNorm(k) + Ridge(Set.Members[k]));
    }

    /// <summary>Some of the typical curvature always counts, or a loss that only tends to its infimum could never converge.</summary>
    private void MeasureSaturation() =>
        saturation = loss.IsQuadratic || !(typical > 0) ? 1 : Math.Clamp(Vec.Sum(curvatures) / curvatures.Length / typical, 1e-4, 1);

    private void BuildModel(bool isRough)
    {
        // Without a bound on them, MeasureColumns has just computed the curvatures.
        if (!loss.IsQuadratic && double.IsFinite(loss.LargestCurvature))
            loss.Curvatures(predictions, curvatures);
        MeasureSaturation();
        for (int k = 0; k < Set.Count; k++)
            shift[k] = Ridge(Set.Members[k]) + (loss.IsQuadratic ? 0 : (damping + 1e-14) * norms[k] * norms[k]);
        model = UsesGram(isRough) ? gramModel : columnModel;
        if (model == gramModel)
            gramModel.Load(Set.Gram(curvatures, loss.IsQuadratic), weight, shift, Set.Factor);
        else
            columnModel.Load(Set, weight, curvatures, loss.IsQuadratic ? typical : double.NaN, shift);
    }

    /// <summary>The Gram matrix pays while it is not much larger than the columns, and a rough solve needs few new rows of it.</summary>
    private bool UsesGram(bool isRough) => !Set.Columns.HasColumnAccess || Set.Count <= 100 || (isRough
        ? Set.Unknown <= 100 && (long)Set.Count * Set.Count <= Set.Columns.Entries
        : Set.Count <= 200 || (Set.Count <= (loss.IsQuadratic ? MaxGram : 500) && (long)Set.Count * Set.Count <= 6 * Set.Columns.Entries));

    /// <summary>Sets the residual allowed in each coordinate, and returns the largest residual.</summary>
    private double SetAllowed(double loose, double strictness, out bool isMet)
    {
        ReadOnlySpan<int> members = Set.Members;
        double reach = 1e-3 * Math.Sqrt(2 * Math.Abs(lossValue)), largest = 0;
        for (int k = 0; k < members.Length; k++)
            reach = Math.Max(reach, norms[k] * Math.Abs(point[k]));
        isMet = true;
        solver.Residuals(members, point, gradient, start);
        for (int k = 0; k < members.Length; k++)
        {
            double limit = Math.Max(strictness * Allowance(Math.Abs(gradient[k]), saturation * norms[k] * reach), Math.Max(loose, 4 * Vec.Epsilon * norms[k] * reach));
            isMet &= start[k] <= limit;
            (allowed[k], largest) = (Math.Max(0.3 * limit, 1e-300), Math.Max(largest, start[k]));
        }

        return largest;
    }

    private bool TakeExactStep(Span<double> x)
    {
        ReadOnlySpan<int> members = Set.Members;
        for (int k = 0; k < members.Length; k++)
        {
            x[members[k]] = point[k];
            gradient[k] = model.Slope(k) - (HasRest ? restSlopes[k] + shift[k] * (point[k] - start[k]) : 0);
        }

        ReadRest(x);
        if (HasRest)
            Vec.AddScaled(1, restSlopes.AsSpan(0, members.Length), gradient);
        return Vec.MaxAbs(point.AsSpan(0, members.Length)) < 1e50;
    }

    /// <summary>Backtracks along the Newton step. A step that had to be cut makes the next model more cautious.</summary>
    private bool SearchLine(Span<double> x)
    {
        ReadOnlySpan<int> members = Set.Members;
        Span<double> step = allowed.AsSpan(0, members.Length);
        Vec.Subtract(point.AsSpan(0, members.Length), start.AsSpan(0, members.Length), step);
        Set.Columns.Multiply(step, moved);
        double before = lossValue + restValue + problem.Simple.Value(x), noise = 1e-13 * (Math.Abs(lossValue) + Math.Abs(restValue) + Math.Abs(before));
        for (double length = 1; length > 1e-3; length /= 3)
        {
            for (int k = 0; k < members.Length; k++)
                x[members[k]] = length == 1 ? point[k] : Limits.Clip(problem.Simple.Box, members[k], start[k] + length * step[k]);
            Vec.Step(predictions, length, moved, trial);
            solver.MayJump &= length == 1;
            double value = weight * loss.Evaluate(0, trial, rowSlopes);
            ReadRest(x);
            if (!(value + restValue + problem.Simple.Value(x) <= before + (length == 1 ? noise : -noise)))
                continue;
            damping = length == 1 ? damping / 10 : length < 0.3 ? Math.Max(10 * damping, 1e-4) : damping;
            lossValue = value;
            trial.CopyTo(predictions, 0);
            ReadGradient();
            for (int k = 0; k < members.Length; k++)
                point[k] = x[members[k]];
            return true;
        }

        for (int k = 0; k < members.Length; k++)
            x[members[k]] = point[k] = start[k];
        ReadRest(x);
        damping = Math.Min(Math.Max(30 * damping, 1e-3), 1e8);
        return damping < 1e8;
    }
}
