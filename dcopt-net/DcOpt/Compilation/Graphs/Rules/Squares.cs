namespace DcOpt;

/// <summary>Recognises sums of squares.</summary>
internal static class Squares
{
    /// <summary>
    /// Blocks of one width whose squares add up to each row, apart from its constant; null if there are none.
    /// </summary>
    public static AffineForm? Roots(Graph graph, AffineForm sums)
    {
        if (sums.Size == 1 && graph.AtomsIn(sums).Any(atom => atom.Op is Op.Hold))
        {
            var whole = new WeightedSum(graph, sums.WithoutOffsets());
            if (whole.Constant != 0)
                return null;
            sums = WeightedSum.Total([.. whole.Parts.Select(part => part.Form)], 0);
        }

        bool isPositive = (sums.Weights?.Min() ?? sums.CommonWeight) > 0;
        if (sums.IsConstant || !isPositive || graph.AtomsIn(sums).Any(atom => atom.Op is not Op.Power { Exponent: 2 }))
            return null;

        // A shorter row is filled up with zeros.
        int width = Enumerable.Range(0, sums.Size).Max(sums.Length);
        var writer = new FormWriter((long)width * sums.Size, sums.Count);
        for (int row = 0; row < sums.Size; row++)
        {
            for (int place = sums.Start(row); place < sums.Start(row) + width; place++)
            {
                if (place < sums.Start(row + 1) && graph.AtomOf(sums.Slot(place)) is var atom)
                    writer.Add(atom.Argument, sums.Slot(place) - atom.First, Math.Sqrt(sums.Weight(place)));
                writer.EndRow();
            }
        }

        return writer.Finish();
    }
}
