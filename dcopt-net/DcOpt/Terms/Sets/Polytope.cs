namespace DcOpt;

/// <summary>The convex hull of some points.</summary>
public sealed class Polytope : VertexSet
{
    private readonly double[] centre, offsets;
    private readonly Values vertices;
    private readonly LinearOperator centred;
    private SquareMatrix gram = null!;
    private SimplexQp nearest = null!;
    private double[] weights = [], linear = [];

    /// <summary>Creates the set.</summary>
    /// <param name="vertices">A matrix with one point in each row.</param>
    public Polytope(Values vertices)
    {
        ArgumentNullException.ThrowIfNull(vertices);
        Require.That(vertices.Shape?.Rank == 2, "vertices must be a matrix with one point in each row.");
        this.vertices = vertices.Finite(nameof(vertices));
        VertexCount = vertices.Shape!.Extents[0];
        Domain = new Shape(vertices.Shape.Extents[1]);

        // Products of offsets from a central vertex keep their digits when the origin, or a vertex, is far away.
        var mean = new double[Domain.Size];
        for (int i = 0; i < VertexCount; i++)
            Vec.AddScaled(1.0 / VertexCount, Row(i), mean);
        int central = Enumerable.Range(0, VertexCount).MinBy(i => Vec.SquaredDistance(Row(i), mean));
        centre = Row(central).ToArray();
        offsets = new double[vertices.Span.Length];
        for (int i = 0; i < VertexCount; i++)
            Vec.Subtract(Row(i), centre, offsets.AsSpan(i * centre.Length, centre.Length));
        centred = LinearOperator.Dense(offsets, VertexCount, centre.Length);
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal override Traits Traits => Traits.ConvexSet | Traits.UnitFree;

    private protected override int VertexCount { get; }

    private protected override double DataSize => Vec.MaxAbs(offsets);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        if (gram.Size == 0)
        {
            gram.Resize(VertexCount);
            for (int i = 0; i < VertexCount; i++)
                centred.Multiply(offsets.AsSpan(i * Size, Size), gram.Row(i));
        }

        Vec.Subtract(centre, v, u);
        centred.Multiply(u, linear);
        if (!Vec.IsFinite(linear))
        {
            u.Fill(double.NaN);
            return;
        }

        nearest.Solve(gram, linear, VertexCount, weights);
        centred.MultiplyTransposed(weights, u);
        Vec.AddScaled(1, centre, u);
    }

    private protected override void Vertex(int index, Span<double> vertex) => Row(index).CopyTo(vertex);

    private protected override void Heights(ReadOnlySpan<double> c, Span<double> heights)
    {
        for (int i = 0; i < VertexCount; i++)
            heights[i] = Vec.Dot(Row(i), c);
    }

    private protected override void Prepare(Binding binding)
    {
        base.Prepare(binding);
        gram = new();
        nearest = new();
        weights = new double[VertexCount];
        linear = new double[VertexCount];
    }

    private ReadOnlySpan<double> Row(int index) => vertices.Span.Slice(index * Domain.Size, Domain.Size);
}
