namespace DcOpt;

/// <summary>
/// The generalised Hessian of an augmented Lagrangian, and its sparse factor. Short rows are multiplied out. A long
/// one would fill the matrix, so it borders it as a row of a KKT system.
/// </summary>
internal sealed class SparseLagrangian(Problem problem, Envelope envelope)
{
    // A row with more entries than this is long.
    private const int LongestShortRow = 64;

    // The least magnitude of the weight of a long row, which the KKT matrix divides by.
    private const double LeastWeight = 1e-200;

    private readonly SparseHessian hessian = new(problem.Size);
    private readonly SparseKktSolver solver = new();
    private readonly PenaltyCurvature[] penalties =
        [.. problem.Couplings.Select(coupling => new PenaltyCurvature(coupling, problem.Size))];

    private readonly LongRows?[] longRows = new LongRows?[problem.Couplings.Length];
    private readonly double[] ofLongRows = new double[problem.Size];
    private LinearOperator? border;
    private double[] borderValues = [], mu = [];

    /// <summary>The diagonal, after <see cref="Build"/>.</summary>
    public double[] Diagonal { get; } = new double[problem.Size];

    public double MeasureFactorWork(ReadOnlySpan<double> x)
    {
        Build(x);
        return solver.FactorWork;
    }

    public void Build(ReadOnlySpan<double> x)
    {
        hessian.Clear();
        envelope.Penalty(x);
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(x, weight, hessian);
        for (int j = 0; j < x.Length; j++)
            hessian.AddDiagonal(j, problem.ProximalTerm?.Curvature ?? 0);
        bool hasNewRows = false;
        for (int i = 0; i < penalties.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            coupling.Map.AddCurvature(x, coupling.Rows(envelope.Estimate), hessian);
            penalties[i].Update(x, envelope);
            if (longRows[i]?.Source == penalties[i].Rows)
                continue;
            longRows[i] = new(penalties[i].Rows);
            hasNewRows = true;
        }

        if (hasNewRows)
            LayOutBorder();
        MoveLongRowsToBorder();
        foreach (PenaltyCurvature penalty in penalties)
            hessian.AddGram(penalty.Rows, penalty.IsConstant, penalty.Weights, 1);
        solver.SetMatrices(hessian, border);
        hessian.CopyDiagonal(Diagonal);
        Vec.AddScaled(1, ofLongRows, Diagonal);
    }

    /// <summary>False unless the matrix is positive definite with this added to its diagonal.</summary>
    public bool Factor(ReadOnlySpan<double> shift) => solver.Factor(shift, mu);

    public void Solve(Span<double> rightSide) => solver.Solve(rightSide);

    private void LayOutBorder()
    {
        List<int> starts = [0], columns = [];
        foreach (LongRows? rows in longRows)
        {
            foreach (List<int> own in rows!.Columns.Values)
            {
                columns.AddRange(own);
                starts.Add(columns.Count);
            }
        }

        (borderValues, mu) = (new double[columns.Count], new double[starts.Count - 1]);
        border = mu.Length == 0
            ? null
            : LinearOperator.Csr(borderValues, columns.ToArray(), starts.ToArray(), mu.Length, problem.Size);
    }

    /// <summary>Copies their entries and weights, and leaves them a weight of zero.</summary>
    private void MoveLongRowsToBorder()
    {
        Array.Clear(ofLongRows);
        for (int i = 0, line = 0, place = 0; i < penalties.Length; i++)
        {
            LongRows rows = longRows[i]!;
            if (rows.Columns.Count == 0)
                continue;
            double[] weights = penalties[i].Weights;
            foreach (var (row, own) in rows.Columns)
            {
                rows.Next[row] = place;
                place += own.Count;
                mu[line++] = 1 / (Math.Abs(weights[row]) > LeastWeight ? weights[row] : LeastWeight);
            }

            foreach (var (row, column, value) in rows.Source.Entries())
            {
                if (rows.Next[row] < 0)
                    continue;
                borderValues[rows.Next[row]++] = value;
                ofLongRows[column] += weights[row] * value * value;
            }

            foreach (int row in rows.Columns.Keys)
                weights[row] = 0;
        }
    }

    private sealed class LongRows
    {
        public LongRows(LinearOperator source)
        {
            Source = source;
            Next = new int[source.Rows];
            foreach (var (row, _, _) in source.Entries())
                Next[row]++;
            foreach (var (row, column, _) in source.Entries().Where(entry => Next[entry.Row] > LongestShortRow))
                (Columns.TryGetValue(row, out List<int>? own) ? own : Columns[row] = []).Add(column);
            Array.Fill(Next, -1);
        }

        public LinearOperator Source { get; }

        /// <summary>The columns of the entries of each long row.</summary>
        public Dictionary<int, List<int>> Columns { get; } = [];

        /// <summary>Where the next entry of each row goes in the border; negative for a short row.</summary>
        public int[] Next { get; }
    }
}
