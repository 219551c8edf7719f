namespace DcOpt;

/// <summary>A weighted term of some entries of x, which it sees in its own shape.</summary>
internal readonly record struct TermOnPart(double Weight, Term Term, int[] Entries, Shape Shape)
{
    /// <summary>The unweighted term, on the matrix that selects its entries from so many.</summary>
    public Term OnSelection(int size)
    {
        int count = Entries.Length;
        int[] starts = [.. Enumerable.Range(0, count + 1)];
        LinearOperator selection = LinearOperator.Csr(Vec.Filled(count, 1), Entries, starts, count, size);
        selection.Range = Shape;
        return Term.Of(selection);
    }
}
