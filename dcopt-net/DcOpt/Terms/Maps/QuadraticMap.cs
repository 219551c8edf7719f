using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>The map with entries ½xᵀPⱼx + cⱼᵀx + dⱼ.</summary>
public sealed class QuadraticMap : DenseJacobianMap
{
    // With more matrices than this, none is scanned for NaN until a result shows one.
    private const int MaxScannedMatrices = 4;

    // From this many entries on, the product with one matrix is itself split among threads.
    private const int LargeMatrixEntries = 1 << 18;

    private readonly LinearOperator[] matrices;
    private readonly Values linear, constants;
    private int parts;
    private bool isWarm;

    /// <summary>Creates the map.</summary>
    /// <param name="P">The square matrices Pⱼ, which need not be symmetric.</param>
    /// <param name="c">The vectors cⱼ, one in each row.</param>
    /// <param name="d">The constants dⱼ.</param>
    public QuadraticMap(IReadOnlyList<LinearOperator> P, Values c, Values d)
    {
        ArgumentNullException.ThrowIfNull(P);
        ArgumentNullException.ThrowIfNull(c);
        ArgumentNullException.ThrowIfNull(d);
        Require.That(P.Count > 0, "P must hold at least one matrix.");
        matrices = P.Count > MaxScannedMatrices
            ? [.. P.Select(matrix => matrix ?? throw new ArgumentNullException(nameof(P)))]
            : [.. P.Select(matrix => LinearOperator.Checked(matrix, nameof(P)))];
        int n = matrices[0].Rows;
        if (Array.Find(matrices, matrix => matrix.Rows != n || matrix.Columns != n) is { } odd)
        {
            throw new ArgumentException(
                $"P must hold square matrices, all of order {n}, but one has shape ({odd.Rows}, {odd.Columns}).");
        }

        (Domain, Range) = (new Shape(n), new Shape(P.Count));
        Shape.Common(new Shape(P.Count, n), "the matrices in P", c.Shape, nameof(c));
        Shape.Common(Range, "the matrices in P", d.Shape, nameof(d));
        (linear, constants) = (c.Finite(nameof(c)), d.Finite(nameof(d)));
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal SymmetricPart[] Hessians { get; private set; } = [];

    internal override Shape Range { get; }

    internal override bool CallsBack => !matrices.All(matrix => matrix.IsExplicit);

    internal override bool HasCurvature => !CallsBack;

    internal override bool HasConstantCurvature => !CallsBack;

    internal override long Work => matrices.Sum(matrix => matrix.StoredEntries);

    internal override void AddCurvature(ReadOnlySpan<double> x, ReadOnlySpan<double> y, HessianSink hessian) =>
        hessian.Add(Hessians, y);

    internal override void ListInputs(CallerInputs inputs)
    {
        foreach (LinearOperator matrix in matrices)
            inputs.Matrices.Add((matrix, "P"));
    }

    private protected override bool Evaluate(ReadOnlySpan<double> x, Span<double> result)
    {
        MultiplyAll(x, Entries());
        for (int i = 0; i < result.Length; i++)
        {
            Span<double> row = Entries().AsSpan(i * x.Length, x.Length);
            double quadraticForm = Vec.Dot(row, x);
            if (linear.IsScalar)
                TensorPrimitives.Add(row, linear[0], row);
            else
                Vec.AddScaled(1, linear.Span.Slice(i * x.Length, x.Length), row);
            result[i] = Vec.Dot(row, x) - quadraticForm / 2 + constants[i];
        }

        return true;
    }

    private protected override void Prepare(Binding binding)
    {
        base.Prepare(binding);
        Hessians = [.. matrices.Select(matrix => new SymmetricPart(matrix))];
        (parts, isWarm) = (CallsBack ? 1 : Workers.PartsFor(Work, matrices.Length), false);
    }

    /// <summary>Writes each Pⱼx into a row. If the matrices are small, each thread takes whole ones.</summary>
    private unsafe void MultiplyAll(ReadOnlySpan<double> x, double[] rows)
    {
        bool sharesMatrices = isWarm && matrices[0].StoredEntries < LargeMatrixEntries;
        fixed (double* point = x)
        {
            var job = new Products { Hessians = Hessians, X = point, Size = x.Length, Rows = rows };
            Workers.Run(job, sharesMatrices ? parts : 1);
        }

        // The first products, which test for symmetry and so allocate, stay on this thread.
        isWarm = true;
    }

    private unsafe struct Products : IJob
    {
        public SymmetricPart[] Hessians;
        public double[] Rows;
        public double* X;
        public int Size;

        public readonly void Run(int part, int parts)
        {
            for (int i = part; i < Hessians.Length; i += parts)
                Hessians[i].Multiply(new(X, Size), Rows.AsSpan(i * Size, Size));
        }
    }
}
